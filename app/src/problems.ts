// Says what went wrong in plain words, and what to do next.

import { type ErrorKind, isLockstepError } from "@lockstep/sdk";
import { chainName, senderChains } from "./network.ts";
import { sentence } from "./text.ts";

const REJECTED = 4001;
const PROMPT_OPEN = -32002;

const ADVICE: Partial<Record<ErrorKind, string>> = {
  unreachable: "Check your connection, or try again in a moment.",
  "wrong-network": "Tell whoever hosts this page.",
};

export function explain(error: unknown): string {
  // Wallets throw plain objects too.
  const { code, message } = (error ?? {}) as { code?: unknown; message?: unknown };
  if (code === REJECTED || isLockstepError(error, "rejected"))
    return "You rejected the request in your wallet. No funds moved.";
  if (code === PROMPT_OPEN) return "Your wallet is still showing an earlier request. Open it, and answer that first.";
  if (!isLockstepError(error))
    return sentence(typeof message === "string" ? message : "the wallet failed, and gave no reason");
  const wanted = senderChains().find(({ chainId }) => chainId === error.chainId);
  if (error.kind === "wrong-chain" && wanted) {
    return `Your wallet is on another chain. Switch it to ${chainName(wanted.index)} (chain id ${wanted.chainId}), and try again.`;
  }
  if (error.kind === "changed-account") return "Your wallet is locked, or has changed its account. No funds moved.";
  return [sentence(error.message), ADVICE[error.kind]].join(" ").trim();
}

/** A value, or why there is none. */
export type Checked<T> = { value: T; error?: undefined } | { value?: undefined; error: unknown };

export function check<T>(read: () => T): Checked<T> {
  try {
    return { value: read() };
  } catch (error) {
    return { error };
  }
}
