// The server's JSON. Times are Unix seconds, and amounts are decimal strings in whole tokens.

/** The last value that was read, if any, and why it may be out of date. */
export interface Reading<T> {
  value: T | null;
  trouble: string | null;
}

export interface Token {
  chain: string;
  address: string;
  /** Whatever the token says. */
  symbol: string;
  /** Whether it is the native coin, or the network file names it. */
  listed: boolean;
  /** Null if they could not be read. Amounts are then in the smallest unit. */
  decimals: number | null;
}

export interface Batch {
  number: number;
  round: number;
  chunks: number;
  /** The names of the chains that settle it. */
  chains: string[];
  stage: "signing" | "proving" | "delivering" | "settled";
  sealed: number;
  settled: number | null;
}

export interface Aggregator {
  block: number;
  time: number;
  root: string;
  paused: boolean;
  sealed: number;
  unsealed: number;
  round: number | null;
  nextRound: number;
  quorum: number;
  /** `tickets` is null unless the voter is a candidate for the next round. */
  voters: { seat: number; account: string; producer: boolean; tickets: number | null }[];
  batches: Batch[];
  jobs: { id: string; circuit: string; lease: { prover: string; until: number } | null }[];
  jobCount: number;
}

export interface Pinned {
  block: number;
  time: number;
  batch: number;
  /** Of the chain's own subtree if the proxy is partial, and else of the whole state. */
  root: string;
  /** How many sealed batches it has yet to settle. */
  lag: number | null;
  mismatch: boolean;
  queued: number;
  frozen: boolean;
  version: number;
  /** When anyone can freeze the proxy, while a notice stands. */
  noticeEnds: number | null;
  /** Whether it settles only the batches that touch its chain. */
  partial: boolean;
  /** What an invocation must pay now, in the chain's coin. */
  leastFee: string;
}

export interface Custody {
  holdings: { token: Token; holds: string | null; owes: string; short: boolean }[];
  omitted: number;
}

export interface Costs {
  /** What a quorum reports for a unit of gas, in the coin's smallest unit. */
  gasPrice: string;
  /** How many batches have a courier yet to be repaid, and what is set aside for those, in the aggregator's token. */
  dueBatches: number;
  dues: string;
}

export interface Chain {
  name: string;
  coin: Token;
  /** Null until the chain has joined, and on a runtime of version 1. */
  costs: Costs | null;
  /** Whether the aggregator applies only its forced exits. */
  underNotice: boolean;
  /** If the council has retired it, the last batch that it takes. */
  retiredAfter: number | null;
  status: Reading<Pinned>;
  custody: Reading<Custody>;
}

export interface Offers {
  shown: { leaf: number; sells: Token; wants: Token; available: string; rate: string | null }[];
  omitted: number;
}

/** `GET api/network`. */
export interface Network {
  deployment: string;
  aggregator: Reading<Aggregator>;
  chains: Chain[];
  offers: Reading<Offers>;
}

/** `GET api/bundle/QUERY`. Any status but 200 comes with `{ error: string }`. */
export interface Journey {
  id: string;
  outcome: "pending" | "applied" | "refunded" | "revoked" | "frozen";
  reason: string | null;
  waiting: string | null;
  stages: { name: string; done: boolean; time: number | null }[];
  payouts: { amount: string; token: Token; to: string; call: boolean }[];
  /** The ids of the same transaction's other invocations. */
  siblings: string[];
}
