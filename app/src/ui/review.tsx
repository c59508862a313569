// The one way in which a bundle is sent: plan it, show it, ask, and go through the wallet's prompts.

import { type Plan, type SendStep, type Token, isLockstepError } from "@lockstep/sdk";
import { signal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import type { Address } from "viem";
import { useAction, useLoad } from "../hooks.ts";
import { type Entry, amend, earlier, forget, record } from "../journal.ts";
import { chainName, lockstep, signerOn } from "../network.ts";
import { moment, sentence } from "../text.ts";
import { type Connection, connection, walletChain } from "../wallets.ts";
import { showEntry } from "./activity.tsx";
import { Costs } from "./costs.tsx";
import { Dialog } from "./dialog.tsx";
import { Check } from "./fields.tsx";
import { Amount, Button, Fact, Facts, Hash, Link, Live, Notice, Problem } from "./parts.tsx";

/** Something that the user has asked for. */
export interface Order {
  noun: "transfer" | "deposit" | "offer" | "withdrawal" | "change";
  /** What the list of activity calls it. With the sender and the recipient, it tells a repeat. */
  title: string;
  plan: (sender: Address) => Promise<Plan>;
  facts: (plan: Plan) => ComponentChildren;
  /** Lets the user take a smaller amount, when a refusal names one. */
  amount?: { token: Token; fill: (units: bigint) => void };
  sent?: () => void;
}

interface Asked {
  order: Order;
  from: Connection;
}

const asked = signal<Asked | undefined>(undefined);

export function review(order: Order) {
  asked.value = connection.value && { order, from: connection.value };
}

export const Reviewing = () => (asked.value ? <Review key={asked.value} {...asked.value} /> : null);

type Step = SendStep["step"] | "switch" | "check";

const STEPS: Record<Step, string> = {
  switch: "Let your wallet switch chains. It may ask to add the chain first.",
  check: "Checking once more…",
  permit: "Sign the permit in your wallet. It is free, and allows just this amount.",
  approve: "Approve just this amount in your wallet.",
  approving: "Waiting for the approval to be mined…",
  invoke: "Confirm the transaction in your wallet.",
  sent: "Sent.",
};

/** What the wallet will ask for, so that no prompt is a surprise. */
function prompts({ chain, chainId, allowance }: Plan): string {
  const allow = { none: "", permit: "sign a permit", approval: "approve the token" }[allowance];
  const all = [walletChain.value !== chainId && `switch to ${chainName(chain)}`, allow, "confirm one transaction"];
  return `Your wallet will ask you to ${new Intl.ListFormat("en").format(all.filter((part) => !!part) as string[])}.`;
}

function payee({ payouts: [payout] }: Plan): Entry["payee"] {
  return payout && { chain: payout.asset.chain, address: payout.to };
}

function Review(props: Asked) {
  const { order, from } = props;
  const close = () => void (asked.value?.order === order && (asked.value = undefined));
  const [round, setRound] = useState(0);
  const planned = useLoad(() => order.plan(from.account), [round]);
  const sending = useAction();
  const [step, setStep] = useState<Step>();
  const [again, setAgain] = useState(false);
  const stop = useMemo(() => new AbortController(), []);
  useEffect(() => () => stop.abort(), []);

  const [plan, error] = [planned.value, sending.error ?? planned.error];
  const recipient = plan && payee(plan);
  const intent = [from.account, order.title, recipient?.address].join(" ");
  const changed = connection.value?.account !== from.account;
  const twin = plan && !sending.busy ? earlier(intent) : undefined;
  const suspect = plan?.warnings.find(({ kind }) => kind === "repeat");
  const repeats = !!(twin ?? suspect);

  async function send(plan: Plan) {
    const [id, at] = [crypto.getRandomValues(new BigUint64Array(1)).toString(), Date.now()];
    const note = (handle: Entry["handle"]) =>
      record({ version: 1, id, at, title: order.title, intent, payee: recipient, handle });
    const onStep = (now: SendStep) => {
      if ("handle" in now) note(now.handle);
      setStep(now.step);
    };
    try {
      setStep(walletChain.value === plan.chainId ? "check" : "switch");
      const wallet = await signerOn(plan.chain, from);
      setStep("check");
      amend(id, { handle: await lockstep.send(plan, wallet, { onStep, again, signal: stop.signal }) });
    } catch (error) {
      // Only this kind leaves it open whether funds moved, so that one is followed like any other.
      const open = isLockstepError(error, "unsettled") && error.handle;
      if (!open) {
        forget(id);
        throw error;
      }
      note(open);
    }
    if (stop.signal.aborted) return;
    close();
    order.sent?.();
    showEntry(id);
  }

  function replan() {
    sending.clear();
    setRound(round + 1);
  }

  const most = isLockstepError(error, "too-much", "no-offer") && error.most;
  const stale = isLockstepError(error, "offer-gone", "fee-rose");
  // After these the plan is as good as before.
  const resumable = plan && (!isLockstepError(error) || isLockstepError(error, "rejected", "wrong-chain", "wallet"));
  const next = () => {
    if (changed) return close();
    if (!resumable) return replan();
    sending.run(() => send(plan));
  };
  const action = changed ? "Start again" : stale ? "Get a new quote" : error ? "Try again" : "Confirm";

  return (
    <Dialog title={`Review your ${order.noun}`} close={close}>
      {plan && (
        <>
          <Facts>
            {order.facts(plan)}
            <Costs fee={plan.fee} seconds={plan.seconds} />
            <Fact name="From">
              <Hash text={plan.sender} />
            </Fact>
          </Facts>
          {recipient && (
            <p class="whole">
              <small>
                Recipient on {chainName(recipient.chain)}
                {recipient.address === plan.sender && ", your own address"}
              </small>
              <code>{recipient.address}</code>
            </p>
          )}
          {plan.warnings.map(
            (warning) =>
              warning !== suspect && (
                <Notice key={warning.message} tone="warn">
                  {sentence(warning.message)}
                </Notice>
              ),
          )}
          {repeats && !sending.busy && (
            <div class="notice warn stack" role="alert">
              <p>{twin ? repeated(order, twin) : sentence(suspect?.message ?? "")}</p>
              <Check checked={again} set={setAgain}>
                Send this one as well
              </Check>
            </div>
          )}
        </>
      )}
      <Live>
        {planned.loading && <Notice tone="busy">Checking it against the network…</Notice>}
        {sending.busy && step && <Notice tone="busy">{STEPS[step]}</Notice>}
        {plan && !sending.busy && !error && !changed && <p class="muted">{prompts(plan)}</p>}
      </Live>
      {changed ? (
        <p class="notice warn" role="alert">
          Your wallet has changed its account since this was prepared. Change it back, or start again.
        </p>
      ) : (
        <Problem error={error}>
          {!!most && order.amount && (
            <Link onClick={() => (order.amount?.fill(most), close())}>
              <span>
                Use <Amount units={most} token={order.amount.token} />
              </span>
            </Link>
          )}
        </Problem>
      )}
      <div class="buttons">
        <Button onClick={close}>{sending.busy ? "Close" : "Cancel"}</Button>
        <Button
          primary
          onClick={next}
          busy={!changed && (planned.loading || sending.busy || (resumable && repeats && !again))}
        >
          {action}
        </Button>
      </div>
    </Dialog>
  );
}

function repeated({ noun }: Order, { at, outcome }: Entry): string {
  const state = outcome ? "It has gone through." : "It may still be on its way, or waiting in your wallet.";
  return `You already started this same ${noun} (${moment(at)}). ${state}`;
}
