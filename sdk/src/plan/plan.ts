// Trying a bundle before anything is spent.

import { widen } from "../address.js";
import { showAmount } from "../amount.js";
import { type SignedBundle, assetOf } from "../bundle/steps.js";
import { termsOf } from "../bundle/terms.js";
import type { RawPayout, View } from "../chains/aggregator.js";
import type { Context } from "../context.js";
import { LockstepError } from "../errors.js";
import { chainOf } from "../network.js";
import { wouldFail } from "../reasons.js";
import { shortOf } from "../send/gas.js";
import { type Opening, openingOf } from "../send/invocation.js";
import type { Payout, Plan, Token, Trade } from "../types.js";
import { checkProxy, keeperWarnings, recipientWarnings } from "./caution.js";
import { costOf } from "./cost.js";
import { expectedSeconds } from "./price.js";
import { repeatWarning } from "./repeat.js";

export async function planBundle(
  context: Context,
  signed: SignedBundle,
  economy = false,
  trade?: Trade,
): Promise<Plan> {
  const { bundle, signatures } = signed;
  termsOf(bundle);
  const opening = openingOf(signed);
  const { sender, asset, coin } = opening;
  const origin = context.evm(asset.chain);

  const recipients = await recipientWarnings(context, bundle.steps, opening);
  await checkHeld(context, opening);
  const raw = await context.aggregator.read((view) => rehearse(context, view, signed));
  const { fee, allowance, balance, needed, reserve } = await costOf(context, signed, economy);
  if (balance < coin + needed) throw shortOf(fee.coin, balance, coin, reserve);

  const paying = raw.map((payout) => payout.asset.chain);
  const [payouts, seconds, keepers, repeat] = await Promise.all([
    showPayouts(context, raw),
    expectedSeconds(context, asset.chain, paying, economy ? fee.longestWait : 0),
    keeperWarnings(context, bundle.steps),
    origin.read((proxy) => repeatWarning(proxy, sender, bundle.steps)),
  ]);
  const warnings = [...(repeat ? [repeat] : []), ...recipients, ...keepers];
  const { index: chain, chainId } = origin.config;
  return { bundle, signatures, chain, chainId, sender, payouts, trade, fee, allowance, seconds, warnings };
}

/** What a bundle would pay out now. It is for sending, so a missing signature fails it too. */
export async function rehearse(context: Context, view: View, signed: SignedBundle): Promise<RawPayout[]> {
  const { steps } = signed.bundle;
  for (const step of steps) checkProxy(chainOf(context.network, assetOf(step).chain), view.overview);
  // With no signature at all, the dry run supposes that everyone will sign.
  const unsigned = signed.signatures.length === 0 ? steps.findIndex((step) => "nonce" in step) : -1;
  if (unsigned >= 0) throw wouldFail({ step: unsigned, reason: { type: "MissingSignature", value: undefined } });
  const result = await view.dryRun(signed);
  if (!result.success) throw wouldFail(result.value);
  return result.value;
}

/** Refuses more of a token than the sender has. The coin is checked with the fee and the gas. */
export async function checkHeld(context: Context, { sender, asset, amount, coin }: Opening): Promise<void> {
  if (amount === coin) return;
  const { token, balance } = await context.inspect(asset, widen(sender));
  if (balance === undefined) throw new LockstepError("input", `${token.name} does not answer as a token should.`);
  if (balance < amount) throw tooMuch(token, balance, "this account");
}

export const tooMuch = (token: Token, most: bigint, holder: string): LockstepError =>
  new LockstepError("too-much", `You can send at most ${showAmount(most, token)}: that is all that ${holder} has.`, {
    most,
  });

export const showPayouts = (context: Context, payouts: RawPayout[]): Promise<Payout[]> =>
  Promise.all(
    payouts.map(async ({ to, asset, amount, call }) => ({
      asset,
      to: await context.chain(asset.chain).format(to),
      amount,
      call: call !== undefined,
    })),
  );
