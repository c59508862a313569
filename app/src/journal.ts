// What this browser has sent. An entry is stored before the wallet is asked, so a reload at any moment finds it again.
// Each has a key of its own, so that two tabs never overwrite each other's.

import type { Handle, Outcome } from "@lockstep/sdk";
import { signal } from "@preact/signals";
import { lockstep } from "./network.ts";
import { check } from "./problems.ts";
import { keys, load, store } from "./storage.ts";

export interface Entry {
  version: 1;
  id: string;
  /** When it was made, in milliseconds. */
  at: number;
  title: string;
  /** The same for two entries if the second repeats the first. */
  intent: string;
  /** The recipient of its payout, and that one's chain. */
  payee?: { chain: number; address: string };
  handle: Handle;
  /** `CHAIN:INDEX`, once that is known. */
  bundle?: string;
  outcome?: Pick<Outcome, "kind" | "message">;
}

/** For this long after it was sent, doing the same again is taken for a possible mistake even if it has ended. */
const RECENT_MS = 3_600_000;
const MOST_ENDED = 20;
const FAILED: Outcome["kind"][] = ["refunded", "revoked", "reverted", "dropped"];

/** Newest first. */
export const entries = signal<Entry[]>([]);
/** Entries that the browser would not store. They last until the page is closed. */
export const unsaved = new Map<string, Entry>();

const prefix = () => `lockstep/1/${lockstep.network.deployment}/`;

function parse(key: string): Entry[] {
  const { value: entry } = check(() => JSON.parse(load(key) ?? "") as Partial<Entry> | null);
  const texts = [entry?.id, entry?.title, entry?.intent, entry?.handle?.sender, entry?.outcome?.message ?? ""];
  return entry?.version === 1 && texts.every((text) => typeof text === "string") ? [entry as Entry] : [];
}

function refresh() {
  const stored = keys(prefix()).flatMap(parse);
  entries.value = [...stored.filter(({ id }) => !unsaved.has(id)), ...unsaved.values()].sort((a, b) => b.at - a.at);
}

export function openJournal() {
  addEventListener("storage", refresh);
  refresh();
  const ended = entries.value.filter(({ outcome }) => outcome && outcome.kind !== "claim");
  ended.slice(MOST_ENDED).forEach(({ id }) => forget(id));
}

export function record(entry: Entry) {
  if (store(prefix() + entry.id, JSON.stringify(entry))) unsaved.delete(entry.id);
  else unsaved.set(entry.id, entry);
  refresh();
}

/** Changes an entry, unless it has been forgotten meanwhile. */
export function amend(id: string, change: Partial<Entry>) {
  const entry = unsaved.get(id) ?? parse(prefix() + id)[0];
  if (entry) record({ ...entry, ...change });
}

export function forget(id: string) {
  store(prefix() + id, null);
  unsaved.delete(id);
  refresh();
}

/** The entry that this intent would repeat. */
export const earlier = (intent: string) =>
  entries.value.find(
    (entry) =>
      entry.intent === intent &&
      (!entry.outcome || (!FAILED.includes(entry.outcome.kind) && Date.now() - entry.at < RECENT_MS)),
  );
