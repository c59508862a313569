// The bundle key of an Ethereum wallet. The command derives the same one.

import { type Hex, concat, keccak256, stringToHex } from "viem";
import { BundleKey } from "../bundle/key.js";
import { LockstepError } from "../errors.js";
import type { Wallet } from "../types.js";
import { checkWallet, signTyped } from "./wallet.js";

const WARNING = "Whoever holds this signature can spend your Lockstep balances. Sign it only on a page that you trust.";

/** The wallet signs twice: one that signs at random would lose the key with the page. */
export async function deriveKey(wallet: Wallet, deployment: Hex): Promise<BundleKey> {
  const seed = await seedOf(wallet, deployment);
  if (seed !== (await seedOf(wallet, deployment))) throw noKey("signs differently each time");
  return new BundleKey(seed, { wallet: wallet.address, deployment });
}

export const noKey = (why: string): LockstepError =>
  new LockstepError(
    "no-bundle-key",
    `This wallet ${why}, so it could not get a deposit back out. It can still transfer from its address.`,
  );

async function seedOf(wallet: Wallet, deployment: Hex): Promise<Hex> {
  await checkWallet(wallet, wallet.address);
  const signature = await signTyped(wallet, {
    domain: { name: "Lockstep", version: "1" },
    types: {
      BundleKey: [
        { name: "warning", type: "string" },
        { name: "wallet", type: "address" },
        { name: "deployment", type: "bytes32" },
      ],
    },
    primaryType: "BundleKey",
    message: { warning: WARNING, wallet: wallet.address, deployment },
  });
  if (!signature) throw noKey("does not sign with the key of its own address, as a contract wallet cannot");
  return keccak256(concat([stringToHex("lockstep/1/wallet"), signature.r, signature.s]));
}
