import type { Hex } from "viem";
import type { BundleKey } from "./bundle/key.js";
import type { SignedBundle } from "./bundle/steps.js";
import { Context, type Options } from "./context.js";
import { Follower } from "./follow/follower.js";
import { balance, balances, history, leavesOf } from "./holdings.js";
import { type Network, listedOn, parseNetwork } from "./network.js";
import { checkRecipient } from "./plan/caution.js";
import { planBundle, showPayouts } from "./plan/plan.js";
import * as verbs from "./plan/verbs.js";
import { wouldFail } from "./reasons.js";
import { deriveKey, noKey } from "./send/derive.js";
import { claim, revoke } from "./send/recover.js";
import { send } from "./send/send.js";
import { chainIdOf } from "./send/wallet.js";
import type * as T from "./types.js";

/** A network: its aggregator and its proxies. It connects on first use. */
export class Lockstep {
  readonly network: Network;
  readonly #context: Context;

  /** @param network A network file, as text or as parsed JSON. It says where funds go, so it must be one you trust. */
  constructor(network: unknown, options: Options = {}) {
    this.network = parseNetwork(network);
    this.#context = new Context(this.network, options);
  }

  /** Each chain's coin and listed tokens, as the network file has them. */
  tokens(): T.Token[] {
    return this.network.chains.flatMap(listedOn).map((asset) => this.describe(asset));
  }

  /** What the network file alone says of a token. */
  describe(token: T.TokenLike): T.Token {
    return this.#context.describe(token);
  }

  /** A token, with the decimals that its chain reports. */
  async token(token: T.TokenLike): Promise<T.Token> {
    return this.#context.token(token);
  }

  /** Reads an address that this token can go to, into the 32 bytes that steps carry. */
  async recipient(text: string, token: T.TokenLike): Promise<Hex> {
    const asset = this.#context.asset(token);
    const address = await this.#context.chain(asset.chain).parse(text);
    await checkRecipient(this.#context, address, asset);
    return address;
  }

  /** 32 bytes as a chain writes them. */
  async formatAddress(address: Hex, chain: number): Promise<string> {
    return this.#context.chain(chain).format(address);
  }

  /** The offers that sell a token. */
  async offers(sells: T.TokenLike): Promise<T.Offer[]> {
    const asset = this.#context.asset(sells);
    return this.#context.aggregator.read((view) => view.offers(asset));
  }

  async leaves(owner: Hex): Promise<T.Leaf[]> {
    return leavesOf(this.#context, owner);
  }

  /** What an address holds and can claim of one token, with an owner's leaves of it. */
  async balance(token: T.TokenLike, address: string, owner?: Hex): Promise<T.Balance> {
    return balance(this.#context, token, address, owner);
  }

  /** What an address holds and can claim on the chains of its kind, with an owner's leaves there. `also` adds unlisted tokens. */
  async balances(address: string, owner?: Hex, also?: T.TokenLike[]): Promise<T.Gathered<T.Balance>> {
    return balances(this.#context, address, owner, also);
  }

  /** One page of an EVM address's invocations, and of the payouts and refunds to it. */
  async history(address: string, next?: T.History["next"]): Promise<T.History> {
    return history(this.#context, address, next);
  }

  /** What a transfer from a wallet gives, costs and takes. It needs no wallet. */
  async quote(request: T.QuoteRequest): Promise<T.Quote> {
    return verbs.quote(this.#context, request);
  }

  /** The most that can be sent: what the sender has, less the fee and the gas, and no more than one offer takes. */
  async most(request: T.MostRequest): Promise<bigint> {
    return verbs.most(this.#context, request);
  }

  /** The wallet's bundle key, from two typed signatures. Keep it in memory only: the wallet can give it again. */
  async deriveKey(wallet: T.Wallet): Promise<BundleKey> {
    if ("provider" in wallet) {
      // A contract wallet would fail below too, but only after its owners have all signed.
      const chainId = await chainIdOf(wallet.provider);
      const config = this.network.chains.find((chain) => chain.chainId === chainId);
      const code = config && this.#context.evm(config.index).read(({ node }) => node.isContract(wallet.address));
      if (await code?.catch(() => false)) throw noKey("is a contract, and has no key of its own");
    }
    return deriveKey(wallet, this.network.deployment);
  }

  async planTransfer(request: T.TransferRequest): Promise<T.Plan> {
    return verbs.planTransfer(this.#context, request);
  }

  /** Moves funds from the sender's address to its leaf. */
  async planDeposit(request: T.DepositRequest): Promise<T.Plan> {
    return verbs.planDeposit(this.#context, request);
  }

  /** Moves funds from the sender's leaf to an address on that chain. */
  async planWithdraw(request: T.WithdrawRequest): Promise<T.Plan> {
    return verbs.planWithdraw(this.#context, request);
  }

  /** Sets the offer of the sender's leaf, and opens the leaf that takers pay into if need be. */
  async planOffer(request: T.OfferRequest): Promise<T.Plan> {
    return verbs.planOffer(this.#context, request);
  }

  async planClearOffer(request: T.LeafOptions & { sells: T.TokenLike }): Promise<T.Plan> {
    return verbs.planClearOffer(this.#context, request);
  }

  /** Any bundle that starts with a receive, and has all its signatures. */
  async planBundle(signed: SignedBundle, options: { economy?: boolean } = {}): Promise<T.Plan> {
    return planBundle(this.#context, signed, options.economy);
  }

  /** The aggregator's clock, which expiries go by. */
  async time(): Promise<number> {
    return this.#context.aggregator.read(({ time }) => time);
  }

  /** What any bundle would pay out now. Signatures are checked if there are any. */
  async dryRun(signed: SignedBundle): Promise<T.Payout[]> {
    const result = await this.#context.aggregator.read((view) => view.dryRun(signed));
    if (!result.success) throw wouldFail(result.value);
    return showPayouts(this.#context, result.value);
  }

  /** A bundle in SCALE, for a sponsor to submit to the aggregator. */
  async encode(signed: SignedBundle): Promise<Hex> {
    return this.#context.aggregator.read((view) => view.encode(signed));
  }

  /** Checks the plan and the wallet again, and sends. It returns once the invocation has a hash. */
  async send(plan: T.Plan, wallet: T.Wallet, options: T.SendOptions = {}): Promise<T.Handle> {
    return send(this.#context, plan, wallet, options);
  }

  /** One look at how far a bundle has come. */
  async progress(reference: T.Reference): Promise<T.Progress> {
    return new Follower(this.#context, reference).look();
  }

  /** Waits for a bundle's outcome, through silent endpoints too. */
  async follow(reference: T.Reference, options: T.FollowOptions = {}): Promise<T.Outcome> {
    return new Follower(this.#context, reference).follow(options);
  }

  /** Collects what the proxy keeps for the wallet. It returns the transaction's hash, once that is mined. */
  async claim(token: T.TokenLike, wallet: T.Wallet, options: T.ClaimOptions = {}): Promise<Hex> {
    return claim(this.#context, token, wallet, options);
  }

  /** Takes back an invocation that nobody has locked, or that a frozen proxy holds. It returns as `claim` does. */
  async revoke(reference: T.Reference, wallet: T.Wallet, options: { signal?: AbortSignal } = {}): Promise<Hex> {
    return revoke(this.#context, reference, wallet, options.signal);
  }

  /** Closes the sockets now. Otherwise they close after five idle seconds. */
  close(): void {
    this.#context.close();
  }
}
