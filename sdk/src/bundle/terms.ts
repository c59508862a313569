// A step as four words: the form that is signed, and that invocations commit to.

import { type Hex, concat, isHex, keccak256, size, slice, toHex } from "viem";
import { LockstepError, isLockstepError } from "../errors.js";
import { type Block, Domain, hash } from "./poseidon.js";
import type { Account, Amount, Asset, Bundle, Step } from "./steps.js";
import { accountId, assetWord, bitsOf, bytes, hex32, split, uint, word } from "./words.js";

const MAX_STEPS = 8;
const MAX_CALL_DATA = 1024;
const KINDS: Record<Step["do"], bigint> = {
  receive: 1n,
  take: 2n,
  put: 3n,
  trade: 4n,
  pay: 5n,
  call: 6n,
  offer: 7n,
  exit: 8n,
  takeFrom: 10n,
  offerFrom: 11n,
};

/** Four words for each step. */
export function termsOf({ expiry, steps }: Bundle): Block[] {
  if (steps.length === 0 || steps.length > MAX_STEPS) {
    throw new LockstepError("input", `A bundle has 1 to ${MAX_STEPS} steps.`);
  }
  return steps.map((step, i) => stepTerms(step, i === 0 ? uint(expiry, 40, "expiry") << 56n : 0n));
}

export const hashTerms = (terms: readonly Block[]): Hex => keccak256(concat(terms.flat().map(hex32)));

/** What a bundle's parties sign, and the id of one that goes straight to the aggregator. */
export const digestOf = (bundle: Bundle, deployment: Hex): Hex =>
  hex32(hash(Domain.bundle, [word(deployment, "deployment"), 0n, 0n, 0n], ...termsOf(bundle)));

/** What the terms hold only a hash of, and an invocation must carry beside them. */
export const payloadsOf = (steps: Step[]): Hex[] =>
  steps.flatMap((step) => {
    if (step.do === "call") return [callPayload(step)];
    return "account" in step
      ? [concat([step.account.exit, step.account.owner, hex32(assetWord(step.account.asset))])]
      : [];
  });

function callPayload({ fallback, data }: { fallback: Hex; data: Hex }): Hex {
  if (!isHex(data) || data.length % 2 !== 0 || size(data) > MAX_CALL_DATA) {
    throw new LockstepError("input", `A call's data must be hex, of at most ${MAX_CALL_DATA} bytes.`);
  }
  return concat([hex32(bytes(fallback, 32, "fallback address")), data]);
}

function stepTerms(step: Step, expiry: bigint): Block {
  const head = (detail: bigint, amount: Amount) =>
    (KINDS[step.do] << 232n) | (detail << 128n) | (amount === "rest" ? 1n << 224n : uint(amount, 128, "amount"));
  switch (step.do) {
    case "receive": {
      const { hi, lo } = split(step.sender);
      return [head(expiry, step.amount), assetWord(step.asset), lo, hi];
    }
    case "put": {
      const { hi, lo } = split(step.to.exit);
      return [head(hi, step.amount), assetWord(step.to.asset), lo, word(step.to.owner, "owner")];
    }
    case "pay":
    case "call": {
      const { hi, lo } = split(step.to);
      const payload = step.do === "call" ? BigInt(keccak256(callPayload(step))) >> 8n : 0n;
      return [head(hi, step.amount), assetWord(step.asset), lo, payload];
    }
    case "trade":
    case "exit":
      return [
        head(uint(step.leaf, 24, "leaf"), step.do === "trade" ? step.minOutput : 0n),
        assetWord(step.asset),
        0n,
        0n,
      ];
    default: {
      const detail = expiry | (uint(step.nonce, 32, "nonce") << 24n) | uint(step.leaf, 24, "leaf");
      const subject = "account" in step ? BigInt(accountId(step.account)) : assetWord(step.asset);
      if ("amount" in step) return [head(detail, step.amount), subject, 0n, 0n];
      if (!step.terms) return [head(detail, 0n), subject, 0n, 0n];
      const { limit, price, credit } = step.terms;
      const priced = (uint(price.give, 96, "price") << 96n) | uint(price.per, 96, "price");
      return [head(detail, limit), subject, priced, word(credit, "account to credit")];
    }
  }
}

export const assetFrom = (packed: bigint): Asset => ({
  chain: Number(bitsOf(packed, 160, 8)),
  token: toHex(bitsOf(packed, 0, 160), { size: 20 }),
});

/** The expiry and the amount in a first step's head. */
export const openingOf = (head: bigint) => ({ expiry: Number(bitsOf(head, 184, 40)), amount: bitsOf(head, 0, 128) });

/** The bundle whose terms and payloads are exactly these, if there is one. */
export function bundleFrom(terms: readonly Block[], payloads: readonly Hex[]): Bundle | undefined {
  const unread = [...payloads];
  const steps = terms.map((block) => stepFrom(block, () => unread.shift() ?? "0x"));
  if (!steps.every((step) => step !== undefined)) return undefined;
  const bundle = { expiry: openingOf(terms[0]?.[0] ?? 0n).expiry, steps };
  try {
    // The round trip refuses stray bits, and a payload that is not the one committed to.
    return hashTerms(termsOf(bundle)) === hashTerms(terms) ? bundle : undefined;
  } catch (error) {
    if (isLockstepError(error, "input")) return undefined;
    throw error;
  }
}

function stepFrom([head, subject, second, third]: Block, nextPayload: () => Hex): Step | undefined {
  const [detail, exact, asset] = [bitsOf(head, 128, 96), bitsOf(head, 0, 128), assetFrom(subject)];
  const amount = bitsOf(head, 224, 1) === 1n ? "rest" : exact;
  const [leaf, nonce] = [Number(bitsOf(detail, 0, 24)), Number(bitsOf(detail, 24, 32))];
  const address = (hi: bigint) => hex32((bitsOf(hi, 0, 96) << 160n) | bitsOf(second, 0, 160));
  const price = { give: bitsOf(second, 96, 96), per: bitsOf(second, 0, 96) };
  const terms = exact === 0n ? undefined : { limit: exact, price, credit: hex32(third) };
  switch (head >> 232n) {
    case KINDS.receive:
      return { do: "receive", sender: address(third), asset, amount: exact };
    case KINDS.take:
      return { do: "take", leaf, nonce, asset, amount: exact };
    case KINDS.put:
      return { do: "put", to: { owner: hex32(third), asset, exit: address(detail) }, amount };
    case KINDS.trade:
      return { do: "trade", leaf, asset, minOutput: exact };
    case KINDS.pay:
      return { do: "pay", to: address(detail), asset, amount };
    case KINDS.call: {
      const payload = nextPayload();
      const [fallback, data] = [payload.slice(0, 66) as Hex, `0x${payload.slice(66)}` as const];
      return { do: "call", to: address(detail), asset, amount, fallback, data };
    }
    case KINDS.offer:
      return { do: "offer", leaf, nonce, asset, terms };
    case KINDS.exit:
      return { do: "exit", leaf, asset };
    case KINDS.takeFrom: {
      const account = accountFrom(nextPayload());
      return account && { do: "takeFrom", leaf, nonce, account, amount: exact };
    }
    case KINDS.offerFrom: {
      const account = accountFrom(nextPayload());
      return account && { do: "offerFrom", leaf, nonce, account, terms };
    }
    default:
      return undefined;
  }
}

function accountFrom(payload: Hex): Account | undefined {
  if (size(payload) !== 96) return undefined;
  return { exit: slice(payload, 0, 32), owner: slice(payload, 32, 64), asset: assetFrom(BigInt(slice(payload, 64))) };
}
