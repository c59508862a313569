// The bundle key. It is kept only in this module's memory, and only while its account is the connected one.

import { type BundleKey, LockstepError } from "@lockstep/sdk";
import { computed, signal } from "@preact/signals";
import { lockstep, signer } from "./network.ts";
import { type Connection, connection } from "./wallets.ts";

const held = signal<BundleKey | undefined>(undefined);
connection.subscribe(lock);

export const bundleKey = computed(() => held.value);

export async function unlock(from: Connection) {
  const key = await lockstep.deriveKey(signer(from));
  if (connection.value !== from) throw new LockstepError("changed-account", "the account changed");
  held.value = key;
}

export function lock() {
  held.value = undefined;
}
