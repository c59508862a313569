// Amounts are bigints in a token's smallest unit. Times are Unix seconds. A `chain` is an index in the deployment.

import type { Address, Hex, LocalAccount } from "viem";
import type { BundleKey } from "./bundle/key.js";
import type { Account, Asset, Price, SignedBundle, Step } from "./bundle/steps.js";
import type { LockstepError } from "./errors.js";

/** An asset, or its name: `CHAIN:NAME`, `CHAIN:ADDRESS` or `CHAIN:coin`. */
export type TokenLike = Asset | string;

/** An asset, with what it takes to read and show its amounts. */
export interface Token extends Asset {
  /** `CHAIN:NAME` by the network file, or else `CHAIN:ADDRESS`. It is never the token's own symbol. */
  name: string;
  decimals: number | undefined;
}

/** What EIP-1193 asks of a wallet. A viem wallet client is one too. */
export interface Provider {
  request(request: never): Promise<unknown>;
}

/** A key in this process, or a wallet and the account that the user chose in it. */
export type Wallet = LocalAccount | { provider: Provider; address: Address };

/** A balance on the aggregator. */
export interface Leaf {
  index: number;
  account: Account;
  balance: bigint;
  nonce: number;
  offer: { limit: bigint; price: Price; credit: number } | undefined;
}

/** A provider's standing offer. */
export interface Offer {
  leaf: number;
  owner: Hex;
  sells: Asset;
  wants: Asset;
  price: Price;
  /** How much it can still give: the lower of its limit and its balance. */
  available: bigint;
}

/** What one offer gives for an amount. */
export interface Trade {
  leaf: number;
  price: Price;
  output: bigint;
  minOutput: bigint;
}

/** All that an invocation costs, in the coin of the chain where it starts. */
export interface Fee {
  coin: Token;
  /** What goes to the proxy: `prompt`, or `economy` if that was asked for. */
  amount: bigint;
  /** Pays for a batch of its own. */
  prompt: bigint;
  /** Pays for a share of a batch, and may wait `longestWait` seconds for others. */
  economy: bigint;
  longestWait: number;
  /** The likely cost of the sender's own transactions, an approval included. */
  gas: bigint;
  /** `amount` and `gas` together. */
  total: bigint;
}

/** Something that the user should read before confirming. */
export interface Warning {
  kind: "new-keys" | "version-1" | "unchecked" | "contract-recipient" | "absent-recipient" | "repeat";
  message: string;
}

export interface QuoteRequest {
  send: TokenLike;
  amount: bigint;
  /** What the recipient gets; by default, what is sent. */
  receive?: TokenLike;
  /** How much less than the quote to accept, in basis points; by default 0. */
  slippage?: number;
  /** Pays the least price, and may wait for others to share a batch. */
  economy?: boolean;
}

export interface Quote {
  /** What arrives. */
  output: bigint;
  /** The least that arrives, unless all is refunded. */
  minOutput: bigint;
  trade: Trade | undefined;
  fee: Fee;
  /** The expected time from sending to a final payout. */
  seconds: number;
}

export interface PlanOptions {
  /** The wallet's address, which invokes and pays the fee. */
  sender: Address;
  economy?: boolean;
  /** Seconds for which the bundle is valid, by the aggregator's clock; by default six hours. */
  lifetime?: number;
}

/** For a bundle that starts at a leaf. It travels in an invocation behind a receive of nothing, so it needs no LOCK. */
export interface LeafOptions extends PlanOptions {
  key: BundleKey;
  /** The EVM chain that carries the invocation; by default the leaf's. */
  via?: number;
}

export interface TransferRequest extends QuoteRequest, PlanOptions {
  /** Hex on an EVM chain, and SS58 on a Substrate chain. */
  to: string;
  /** Credits this owner's leaf, whose exit address is `to`, in place of a payout. */
  owner?: Hex;
  /** Spends the sender's leaf, which this key owns, in place of the funds at its address. */
  key?: BundleKey;
  via?: number;
}

/** A transfer without its amount and recipient. For a deposit, give the `owner`. */
export type MostRequest = Pick<TransferRequest, "sender" | "send" | "receive" | "key" | "owner" | "economy">;

export interface DepositRequest extends PlanOptions {
  key: BundleKey;
  token: TokenLike;
  amount: bigint;
}

export interface WithdrawRequest extends LeafOptions {
  token: TokenLike;
  amount: bigint;
  /** By default, the sender. */
  to?: string;
}

export interface OfferRequest extends LeafOptions {
  sells: TokenLike;
  limit: bigint;
  wants: TokenLike;
  price: Price;
}

/** Funds that leave a proxy. */
export interface Payout {
  asset: Asset;
  /** The recipient, as its chain writes addresses. */
  to: string;
  amount: bigint;
  call: boolean;
}

/** A bundle that has passed every check and the dry run. Show it, and then `send` it. */
export interface Plan extends SignedBundle {
  /** Where it is invoked, and the id of the chain that the wallet must be on. */
  chain: number;
  chainId: number;
  sender: Address;
  /** What it would pay out now. */
  payouts: Payout[];
  trade: Trade | undefined;
  fee: Fee;
  /** How the proxy gets to take the token. A permit that turns out not to work gives way to an approval. */
  allowance: "none" | "permit" | "approval";
  /** The expected time from sending to its outcome. */
  seconds: number;
  warnings: Warning[];
}

/** Finds an invocation again, even if its hash never came back or it was replaced. It is plain JSON, with no secret. */
export interface Handle {
  version: 1;
  deployment: Hex;
  chain: number;
  sender: Address;
  /** A block that was final before it was sent. */
  after: number;
  expiry: number;
  /** The hash of its steps after the receive. */
  steps: Hex;
  nonce: number;
  /** Whether the transaction is known to have that nonce. A wallet may choose another. */
  nonceKnown: boolean;
  transaction?: Hex;
}

/** What `send` is about to do, or has done. Store each handle as it comes. */
export type SendStep =
  | { step: "permit" }
  | { step: "approve" }
  | { step: "approving"; transaction: Hex }
  /** Comes before the wallet's prompt. */
  | { step: "invoke"; handle: Handle }
  /** Comes as soon as the hash is known. */
  | { step: "sent"; handle: Handle; transaction: Hex };

export interface SendOptions {
  /** It is awaited, and nothing more is sent if it throws. */
  onStep?: (step: SendStep) => void | Promise<void>;
  /** Sends in spite of a `repeat` warning. */
  again?: boolean;
  /** Stops before the next prompt, or while an approval is awaited. */
  signal?: AbortSignal;
}

export interface ClaimOptions {
  /** By default, the wallet's own address. */
  to?: string;
  /** By default, the whole claim. */
  amount?: bigint;
  /** Stops the wait for the transaction. */
  signal?: AbortSignal;
}

/** A stored handle, a transaction, or a bundle's id: `CHAIN:INDEX`, or a signed bundle's digest. */
export type Reference = Handle | { chain: number; transaction: Hex } | string;

/** An invocation, as its proxy logged it. */
export interface Invocation {
  /** `CHAIN:INDEX`. */
  id: string;
  chain: number;
  index: number;
  sender: Address;
  transaction: Hex;
  block: number;
  /** What the proxy received. */
  asset: Asset;
  amount: bigint;
  expiry: number;
  /** All its steps, from the receive on, unless they are malformed. */
  steps: Step[] | undefined;
}

/** How far a bundle has come. `unseen` means that no endpoint knows its transaction: it may never have been sent. */
export type Stage = "unseen" | "pending" | "invoked" | "locked" | "simulated" | "sealed" | "signed" | "proved" | "done";

/** How a bundle ended. */
export interface Outcome {
  kind:
    /** Every payout reached its recipient, in a final block. */
    | "paid"
    /** It pays nothing out, and the aggregator has applied it: a deposit or an offer. */
    | "applied"
    /** It was applied, but some payout was not made, and waits as a claim. */
    | "claim"
    | "refunded"
    | "revoked"
    /** Its transaction was mined, and failed. */
    | "reverted"
    /** Its transaction was replaced by another, or was not mined before the bundle expired. */
    | "dropped"
    /** It was applied, but so long ago that the aggregator no longer knows what it paid. */
    | "forgotten";
  /** What happened and what to do, in plain words. */
  message: string;
  /** The payouts, or the refund. One that is not `paid` became a claim. */
  payouts: (Payout & { paid: boolean })[];
  /** Why it was refunded, such as `BelowMinimum`. */
  reason?: string;
}

export interface Progress {
  stage: Stage;
  /** The stage in plain words. */
  message: string;
  /** The handle, with all that has been learned since. Store it in place of the old one. */
  handle?: Handle;
  invocation?: Invocation;
  batch?: number;
  /** While its sender could take it back: how many more blocks until `revoke` works, or 0. */
  revocableIn?: number;
  /** Set when the stage is `done`. */
  outcome?: Outcome;
}

export interface FollowOptions {
  /** Hears of each change. */
  onProgress?: (progress: Progress) => void;
  /** Hears that endpoints are silent, and then `undefined` once they answer. Following goes on meanwhile. */
  onTrouble?: (error: LockstepError | undefined) => void;
  /** Nothing else ends the wait. The bundle goes on without you. */
  signal?: AbortSignal;
}

/** What an address has of one token. */
export interface Balance {
  token: Token;
  /** At the address itself; `undefined` if the token does not answer as one should. */
  wallet: bigint | undefined;
  /** What the proxy keeps for it, because a payout failed. */
  claimable: bigint;
  /** The owner's leaf that has this address as its exit. */
  leaf: Leaf | undefined;
  /** The owner's leaves with another exit address, which can empty them at any time. */
  shared: Leaf[];
}

/** What was read from several chains. A silent one does not hide the others. */
export interface Gathered<T> {
  items: T[];
  silent: { chain: number; error: LockstepError }[];
}

/** An invocation by an address, or a payout or refund to it. */
export type HistoryItem = { time: number } & (
  | ({ kind: "invoked" } & Invocation)
  | { kind: "paid" | "deferred"; chain: number; asset: Asset; amount: bigint; transaction: Hex; block: number }
);

/** Newest first. */
export interface History extends Gathered<HistoryItem> {
  /** Pass it to `history` for older items. It is `undefined` once there are no more. */
  next: Record<number, number> | undefined;
}
