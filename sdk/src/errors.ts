import type { Handle } from "./types.js";

/** What went wrong, for a program to act on. The message says it to a person. */
export type ErrorKind =
  /** An argument or the network file is malformed. */
  | "input"
  /** The network file, the aggregator and a proxy disagree. */
  | "wrong-network"
  /** No endpoint of a chain gave a usable answer. */
  | "unreachable"
  /** The address is malformed, or has a wrong checksum. */
  | "bad-address"
  /** Nobody could ever move funds out of the address. */
  | "lost-address"
  /** The SS58 address is written for another chain. */
  | "wrong-prefix"
  /** No offer can fill the amount. `most` is what the largest one takes. */
  | "no-offer"
  /** The plan's offer has been taken or changed. Plan again. */
  | "offer-gone"
  /** The plan's fee no longer covers the price. Plan again. */
  | "fee-rose"
  /** The sender has too little. `most` is what it can send. */
  | "too-much"
  /** The sender has too little of the chain's coin for the fee and the gas. */
  | "no-gas"
  /** Gas costs more than the network file's ceiling. */
  | "too-dear"
  /** The chain is under notice, retired or frozen. */
  | "closed"
  /** The dry run or the chain says that it would fail. `reason` names the cause. */
  | "refused"
  /** An earlier transaction may be the same one. Ask the user, and send with `again`. */
  | "repeat"
  /** The user turned down the wallet's prompt. */
  | "rejected"
  /** The wallet is on another chain than `chainId`. */
  | "wrong-chain"
  /** The wallet is locked, or on another account. */
  | "changed-account"
  /** The wallet cannot have a bundle key. It can still transfer from its address. */
  | "no-bundle-key"
  /** The wallet failed in some other way, and nothing was sent. */
  | "wallet"
  /** A transaction may have been sent. Follow `handle`, if there is one, before sending again. */
  | "unsettled";

/** What some kinds of error tell besides. */
export interface ErrorDetails {
  /** The most that can be sent, in the token's smallest unit. */
  most?: bigint;
  /** The chain that the wallet must be on. */
  chainId?: number;
  /** The aggregator's reason, or the proxy's error, such as `WrongNonce`. */
  reason?: string;
  handle?: Handle;
}

/** Every failure of this package. Only `unsettled` leaves it open whether funds moved. */
export class LockstepError extends Error {
  override readonly name = "LockstepError";
  readonly most?: bigint;
  readonly chainId?: number;
  readonly reason?: string;
  readonly handle?: Handle;

  constructor(
    readonly kind: ErrorKind,
    message: string,
    details: ErrorDetails = {},
  ) {
    super(message);
    Object.assign(this, details);
  }
}

/** Whether something that was thrown is this package's error, and of one of these kinds if any are given. */
export function isLockstepError(error: unknown, ...kinds: ErrorKind[]): error is LockstepError {
  return error instanceof LockstepError && (kinds.length === 0 || kinds.includes(error.kind));
}

/** Outside text as one short line, without the characters that could disguise what follows it. */
export function plain(text: string): string {
  const line = text.replace(/[\p{C}\s]+/gu, " ").trim();
  return line.length > 160 ? `${line.slice(0, 160)}…` : line;
}
