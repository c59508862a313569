// Why the aggregator or a proxy says no, in plain words.

import { type Hex, decodeErrorResult } from "viem";
import type { Failure } from "./chains/aggregator.js";
import { type ErrorKind, LockstepError, plain } from "./errors.js";
import { proxyAbi } from "./generated/abi.js";

/** The causes that ordinary use meets. The others are shown by name. */
const CAUSES: Partial<Record<string, [ErrorKind, string]>> = {
  NoOffer: ["offer-gone", "the offer has been withdrawn"],
  OfferExceeded: ["offer-gone", "the offer has too little left"],
  BelowMinimum: ["offer-gone", "the offer gives less than the least that was asked"],
  BadAddress: ["lost-address", "the address cannot own funds on that chain"],
  ChainClosed: ["closed", "the chain is under notice, frozen, retired or not part of this network"],
  Underpaid: ["fee-rose", "the fee is below the bundle's least price"],
  Expired: ["refused", "the bundle has expired"],
  WrongNonce: ["refused", "another bundle has used the leaf since this one was signed"],
  InsufficientBalance: ["refused", "the leaf's balance is too low"],
  MissingSignature: ["refused", "the leaf's owner has not signed the bundle"],
  BadSignature: ["refused", "a signature does not match the bundle"],
  HandNotEmpty: ["refused", "funds are left in the hand at the end"],
  Paused: ["refused", "the aggregator is paused"],
  FeeTooLow: ["fee-rose", "the proxy's least fee has risen"],
  ProxyFrozen: ["closed", "the proxy is frozen"],
  QueueFull: ["refused", "the proxy's queue is full for now"],
  NothingToClaim: ["refused", "there is nothing to claim"],
  TransferFailed: ["refused", "the recipient does not take the coin"],
  NoSuchEntry: ["refused", "the invocation is already settled"],
  NotSender: ["refused", "another address made the invocation"],
  AlreadyLocked: ["refused", "the invocation is locked, so it will be applied or refunded"],
  AlreadyReturned: ["refused", "its funds have already been returned"],
  RevokeTooEarly: ["refused", "the proxy's revoke delay has not passed"],
};

const causeOf = (reason: string): [ErrorKind, string] => CAUSES[reason] ?? ["refused", plain(reason)];

export const explain = (reason: string): string => causeOf(reason)[1];

/** The aggregator's verdict on a bundle that is yet to be sent. */
export function wouldFail({ step, reason: { type: reason } }: Failure): LockstepError {
  const [kind, cause] = causeOf(reason);
  return new LockstepError(kind, `It would fail at step ${step + 1}: ${cause}. No funds have moved.`, { reason });
}

/** The chain's verdict on a transaction that is yet to be sent. */
export function wouldRevert(data: Hex): LockstepError {
  const reason = errorIn(data);
  const [kind, cause] = causeOf(reason ?? "the token or the recipient refuses it");
  return new LockstepError(kind, `The transaction would fail: ${cause}. No funds have moved.`, { reason });
}

/** A token's own words are left out: they could say anything. */
function errorIn(data: Hex): string | undefined {
  try {
    const name: string = decodeErrorResult({ abi: proxyAbi, data }).errorName;
    return ["Error", "Panic"].includes(name) ? undefined : name;
  } catch {
    return undefined;
  }
}
