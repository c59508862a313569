// A network's connections, which every verb works on.

import { type Hex, pad } from "viem";
import type { Asset } from "./bundle/steps.js";
import { Aggregator } from "./chains/aggregator.js";
import { EvmChain } from "./chains/evm.js";
import type { Funds, NativeChain } from "./chains/native.js";
import { SubstrateChain } from "./chains/substrate.js";
import { LockstepError } from "./errors.js";
import { type Network, chainOf, describe } from "./network.js";
import type { Token, TokenLike } from "./types.js";

export interface Options {
  /** Milliseconds that an endpoint has for one request; by default 10,000. */
  timeout?: number;
  /** Milliseconds between looks while waiting; by default 2,000. */
  poll?: number;
}

export class Context {
  readonly aggregator: Aggregator;
  /** The senders, as `CHAIN:ADDRESS`, that `send` is at work for. */
  readonly sending = new Set<string>();
  readonly #chains = new Map<number, NativeChain>();
  readonly #timeout: number;
  readonly #poll: number;

  constructor(
    readonly network: Network,
    { timeout = 10_000, poll = 2000 }: Options,
  ) {
    this.aggregator = new Aggregator(network, timeout);
    this.#timeout = timeout;
    this.#poll = poll;
  }

  chain(index: number): NativeChain {
    const [config, { deployment }] = [chainOf(this.network, index), this.network];
    const chain =
      this.#chains.get(index) ??
      (config.genesis === undefined
        ? new EvmChain(config, deployment, this.#timeout)
        : new SubstrateChain(config, deployment, this.#timeout));
    this.#chains.set(index, chain);
    return chain;
  }

  /** A chain on which a wallet has an address. */
  evm(index: number): EvmChain {
    const chain = this.chain(index);
    if (chain instanceof EvmChain) return chain;
    throw new LockstepError(
      "input",
      `An Ethereum wallet has no address on ${chain.config.name}, which is a Substrate chain. It can only pay others there.`,
    );
  }

  describe(token: TokenLike): Token {
    return describe(this.network, token);
  }

  asset(which: TokenLike): Asset {
    const { chain, token } = this.describe(which);
    return { chain, token };
  }

  /** A token with the decimals that its chain reports, which the network file must not contradict. */
  async inspect(which: TokenLike, of: Hex = pad("0x")): Promise<Funds & { token: Token }> {
    const token = this.describe(which);
    const funds = await this.chain(token.chain).funds(token.token, of);
    const decimals = token.decimals ?? funds.decimals;
    if (decimals !== (funds.decimals ?? decimals)) {
      throw new LockstepError(
        "wrong-network",
        `The network file gives ${token.name} ${String(decimals)} decimals, but its chain says ${String(funds.decimals)}.`,
      );
    }
    return { ...funds, token: { ...token, decimals } };
  }

  async token(which: TokenLike): Promise<Token> {
    return (await this.inspect(which)).token;
  }

  /** Waits until the next look is due. */
  async pause(signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    await new Promise<void>((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", wake);
        resolve();
      };
      const timer = setTimeout(wake, this.#poll);
      signal?.addEventListener("abort", wake);
    });
    signal?.throwIfAborted();
  }

  close(): void {
    for (const connection of [this.aggregator, ...this.#chains.values()]) connection.close();
  }
}
