// The bundles that a wallet builds: transfers, deposits, withdrawals and offers.

import type { Address, Hex } from "viem";
import { parseEvmAddress, widen } from "../address.js";
import { max, min, showAmount } from "../amount.js";
import type { BundleKey } from "../bundle/key.js";
import {
  type Account,
  type Asset,
  COIN,
  NEVER,
  type SignedBundle,
  type Step,
  coinOf,
  sameAsset,
  sameHex,
} from "../bundle/steps.js";
import { digestOf } from "../bundle/terms.js";
import { inFormat1 } from "../bundle/v1.js";
import { accountId, uint } from "../bundle/words.js";
import type { Context } from "../context.js";
import { LockstepError } from "../errors.js";
import type {
  DepositRequest,
  Leaf,
  LeafOptions,
  MostRequest,
  Offer,
  OfferRequest,
  Plan,
  PlanOptions,
  Quote,
  QuoteRequest,
  TokenLike,
  Trade,
  TransferRequest,
  WithdrawRequest,
} from "../types.js";
import { costOf } from "./cost.js";
import { planBundle, tooMuch } from "./plan.js";
import { expectedSeconds } from "./price.js";
import { WHOLE, bestTrade, largestInput } from "./trade.js";

const LIFETIME = 6 * 3600;
/** Stands for a sender or a recipient in a bundle that is only priced. */
const ANYONE: Address = `0x${"11".repeat(20)}`;
const ANYONE_ON_SUBSTRATE: Hex = `0x${"11".repeat(32)}`;

export async function quote(context: Context, request: QuoteRequest): Promise<Quote> {
  const { amount, economy } = request;
  const [from, to] = assetsOf(context, request);
  const trade = await tradeFor(context, request);
  const { fee } = await costOf(context, sample(context, { ...request, sender: ANYONE }, amount, trade), economy);
  const seconds = await expectedSeconds(context, from.chain, [to.chain], economy ? fee.longestWait : 0);
  return { output: trade?.output ?? amount, minOutput: trade?.minOutput ?? amount, trade, fee, seconds };
}

export async function most(context: Context, request: MostRequest): Promise<bigint> {
  const { key, economy } = request;
  const [sender, [from, to]] = [parseEvmAddress(request.sender), assetsOf(context, request)];
  const held = key
    ? (await findLeaf(context, accountOf(context, { sender, key }, from)))?.balance
    : (await context.inspect(from, widen(sender))).balance;
  const offers = sameAsset(from, to) ? undefined : await offersFor(context, from, to);
  const amount = min(held ?? 0n, offers ? largestInput(offers) : 2n ** 128n - 1n);
  const trade = offers && bestTrade(offers, amount, 0);
  if (amount === 0n || (offers && !trade)) return 0n;
  if (key || from.token !== COIN) return amount;
  const { balance, reserve } = await costOf(context, sample(context, request, amount, trade), economy);
  return max(0n, min(amount, balance - reserve));
}

export async function planTransfer(context: Context, request: TransferRequest): Promise<Plan> {
  const { amount, key, owner } = request;
  const [from, asset] = assetsOf(context, request);
  const to = await context.chain(asset.chain).parse(request.to);
  const trade = await tradeFor(context, request);
  const onward = delivery(trade, asset, to, owner);
  if (!key) return planSteps(context, request, [receive(request.sender, from, amount), ...onward], trade);

  const leaf = await findLeaf(context, accountOf(context, { ...request, key }, from));
  if (!leaf || leaf.balance < amount) throw tooMuch(await context.token(from), leaf?.balance ?? 0n, "your leaf");
  const take: Step = { do: "takeFrom", ...naming(leaf), amount };
  return planSigned(context, { ...request, key }, from, [take, ...onward], trade);
}

export function planDeposit(context: Context, { key, token, ...request }: DepositRequest): Promise<Plan> {
  const { owner } = accountOf(context, { ...request, key }, token);
  return planTransfer(context, { ...request, send: token, to: request.sender, owner });
}

export const planWithdraw = (context: Context, { token, to, ...request }: WithdrawRequest): Promise<Plan> =>
  planTransfer(context, { ...request, send: token, to: to ?? request.sender });

export async function planOffer(context: Context, request: OfferRequest): Promise<Plan> {
  const { limit, price } = request;
  const [selling, credit] = [accountOf(context, request, request.sells), accountOf(context, request, request.wants)];
  if (sameAsset(selling.asset, credit.asset)) throw new LockstepError("input", "An offer needs two different tokens.");
  aboveZero(limit, "limit");
  const [leaf, opened] = await Promise.all([findLeaf(context, selling), findLeaf(context, credit)]);
  if (!leaf) throw new LockstepError("refused", `Deposit some ${context.describe(selling.asset).name} first.`);
  const open: Step[] = opened ? [] : [{ do: "put", to: credit, amount: 0n }];
  const offer: Step = { do: "offerFrom", ...naming(leaf), terms: { limit, price, credit: accountId(credit) } };
  return planSigned(context, request, selling.asset, [...open, offer]);
}

export async function planClearOffer(context: Context, request: LeafOptions & { sells: TokenLike }): Promise<Plan> {
  const account = accountOf(context, request, request.sells);
  const leaf = await findLeaf(context, account);
  if (!leaf?.offer) throw new LockstepError("refused", `You have no offer of ${context.describe(account.asset).name}.`);
  return planSigned(context, request, account.asset, [{ do: "offerFrom", ...naming(leaf), terms: undefined }]);
}

/** A wallet's own account. Its exit address is always the wallet's, so its funds outlive the bundle key. */
function accountOf(context: Context, { sender, key }: { sender: Address; key: BundleKey }, token: TokenLike): Account {
  const [asset, { origin }] = [context.asset(token), key];
  context.evm(asset.chain);
  if (origin && !sameHex(origin.deployment, context.network.deployment)) {
    throw new LockstepError("wrong-network", "That bundle key is for another network.");
  }
  if (origin && !sameHex(origin.wallet, sender)) {
    throw new LockstepError("changed-account", `That bundle key is of ${origin.wallet}. Derive this account's own.`);
  }
  return { owner: key.owner, asset, exit: widen(parseEvmAddress(sender)) };
}

async function findLeaf(context: Context, { owner, asset, exit }: Account): Promise<Leaf | undefined> {
  const leaves = await context.aggregator.read((view) => view.leavesOf(owner));
  return leaves.find(
    ({ account }) => account.owner === owner && sameAsset(account.asset, asset) && account.exit === exit,
  );
}

const naming = ({ index, nonce, account }: Leaf) => ({ leaf: index, nonce, account });

function receive(sender: Address, asset: Asset, amount: bigint): Step {
  return { do: "receive", sender: widen(parseEvmAddress(sender)), asset, amount };
}

/** The steps that take what is in the hand to its recipient. */
function delivery(trade: Trade | undefined, asset: Asset, to: Hex, owner?: Hex): Step[] {
  const last: Step = owner
    ? { do: "put", to: { owner, asset, exit: to }, amount: "rest" }
    : { do: "pay", to, asset, amount: "rest" };
  return trade ? [{ do: "trade", leaf: trade.leaf, asset, minOutput: trade.minOutput }, last] : [last];
}

/** A transfer to anyone, which costs what the real one will. */
function sample(context: Context, request: MostRequest, amount: bigint, trade: Trade | undefined): SignedBundle {
  const [from, to] = assetsOf(context, request);
  const recipient = context.chain(to.chain).config.genesis ? ANYONE_ON_SUBSTRATE : widen(ANYONE);
  const steps = [receive(request.sender, from, amount), ...delivery(trade, to, recipient, request.owner)];
  return { bundle: { expiry: NEVER, steps }, signatures: [] };
}

function assetsOf(context: Context, { send, receive }: Pick<QuoteRequest, "send" | "receive">): [Asset, Asset] {
  return [context.asset(send), context.asset(receive ?? send)];
}

function aboveZero(amount: bigint, name: string): void {
  if (typeof amount !== "bigint" || uint(amount, 128, name) === 0n) {
    throw new LockstepError("input", `The ${name} must be a bigint above zero.`);
  }
}

async function offersFor(context: Context, from: Asset, to: Asset): Promise<Offer[]> {
  return (await context.aggregator.read((view) => view.offers(to))).filter(({ wants }) => sameAsset(wants, from));
}

async function tradeFor(context: Context, request: QuoteRequest): Promise<Trade | undefined> {
  const { amount, slippage = 0 } = request;
  const [from, to] = assetsOf(context, request);
  aboveZero(amount, "amount");
  if (!Number.isInteger(slippage) || slippage < 0 || slippage >= WHOLE) {
    throw new LockstepError("input", `The slippage must be whole basis points, from 0 to below ${WHOLE}.`);
  }
  if (sameAsset(from, to)) return undefined;
  const offers = await offersFor(context, from, to);
  const trade = bestTrade(offers, amount, slippage);
  if (trade) return trade;
  const [sent, most, { name }] = [await context.token(from), largestInput(offers), context.describe(to)];
  const message =
    most === 0n
      ? `Nobody offers ${name} for ${sent.name}.`
      : amount > most
        ? `No offer can fill ${showAmount(amount, sent)}. The largest takes at most ${showAmount(most, sent)}.`
        : `${showAmount(amount, sent)} is too little to buy any ${name}.`;
  throw new LockstepError("no-offer", message, { most });
}

async function expiryOf(context: Context, { lifetime = LIFETIME }: PlanOptions): Promise<number> {
  return Math.min(NEVER, Number(uint(lifetime, 40, "lifetime")) + (await context.aggregator.read(({ time }) => time)));
}

async function planSteps(context: Context, options: PlanOptions, steps: Step[], trade?: Trade): Promise<Plan> {
  const bundle = { expiry: await expiryOf(context, options), steps };
  return planBundle(context, { bundle, signatures: [] }, options.economy, trade);
}

/** The receive of nothing is signed too, so only this sender can invoke the bundle. */
async function planSigned(context: Context, options: LeafOptions, leaf: Asset, signed: Step[], trade?: Trade) {
  const { sender, key, via = leaf.chain, economy } = options;
  const format = (await context.aggregator.read((view) => view.safeguards()))?.format ?? 1;
  const steps = [receive(sender, coinOf(via), 0n), ...(format === 1 ? signed.map(inFormat1) : signed)];
  const bundle = { expiry: await expiryOf(context, options), steps };
  const signatures = [key.sign(digestOf(bundle, context.network.deployment))];
  return planBundle(context, { bundle, signatures }, economy, trade);
}
