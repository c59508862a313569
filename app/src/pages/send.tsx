import { type Quote, type Token, formatPrice, isLockstepError, sameAsset } from "@lockstep/sdk";
import { useState } from "preact/hooks";
import { parseUnits } from "viem";
import { useAction, useForm, useLoad } from "../hooks.ts";
import { entries } from "../journal.ts";
import { chainId, chainName, lockstep, senderChains } from "../network.ts";
import { duration } from "../text.ts";
import { chooseWallet } from "../ui/connect.tsx";
import { Costs } from "../ui/costs.tsx";
import { Check, Field, TokenPicker, useAmount, useRecipient, useToken, useTyped } from "../ui/fields.tsx";
import { Held } from "../ui/held.tsx";
import { Amount, Card, Fact, Facts, Link, Name, Problem, named, spelled } from "../ui/parts.tsx";
import { review } from "../ui/review.tsx";
import { connection } from "../wallets.ts";

const MOST_SLIPPAGE = 10;

/** A percentage, in basis points. */
function parseSlippage(text: string): number {
  if (/^\d+(\.\d{1,2})?$/.test(text) && Number(text) <= MOST_SLIPPAGE) return Number(parseUnits(text, 2));
  throw new Error(`give a percentage from 0 to ${MOST_SLIPPAGE}, such as 0.5`);
}

export function Send() {
  const [from, to] = [useToken(senderChains()), useToken(lockstep.network.chains, 1)];
  const [send, receive, account] = [from.token, to.token, connection.value?.account];
  const [amount, recipient, slippage] = [useAmount(send), useRecipient(receive), useTyped(parseSlippage)];
  const [economy, setEconomy] = useState(false);

  const request =
    send && receive && amount.value && !slippage.error
      ? { send, receive, amount: amount.value, slippage: slippage.value, economy }
      : undefined;
  const quote = useLoad(request && (() => lockstep.quote(request)), [request], { after: 250, every: 10_000 });
  const finding = useAction();
  const address = recipient.text.trim();

  const ready =
    request &&
    address !== "" &&
    !recipient.error &&
    (() =>
      review({
        noun: "transfer",
        title: `Send ${spelled(request.amount, request.send)}${sameAsset(request.send, request.receive) ? "" : ` for ${named(request.receive)}`}`,
        plan: (sender) => lockstep.planTransfer({ ...request, sender, to: address }),
        facts: ({ payouts, trade }) => (
          <>
            <Fact name="You send">
              <strong>
                <Amount units={request.amount} token={request.send} on />
              </strong>
            </Fact>
            <Fact name="Arrives">
              <strong>
                <Amount units={payouts[0]?.amount ?? 0n} token={request.receive} on />
              </strong>
            </Fact>
            <Terms trade={trade} send={request.send} receive={request.receive} />
          </>
        ),
        amount: { token: request.send, fill: amount.fill },
        sent: () => amount.set(""),
      }));
  const { tried, onSubmit } = useForm(account ? ready : chooseWallet);
  const most = isLockstepError(quote.error, "no-offer") && quote.error.most;

  return (
    <Card title="Send">
      <form onSubmit={onSubmit}>
        <fieldset>
          <legend>From</legend>
          <TokenPicker choice={from} needed={tried} />
          <Field label="Amount" kind="amount" typed={amount} needed={tried}>
            {account && send && (
              <Held
                account={account}
                token={send}
                all={() =>
                  finding.run(async () => amount.fill(await lockstep.most({ sender: account, send, receive, economy })))
                }
              />
            )}
          </Field>
          <Problem error={finding.error}>
            <Link onClick={finding.clear}>Dismiss</Link>
          </Problem>
        </fieldset>
        <fieldset>
          <legend>To</legend>
          <TokenPicker choice={to} needed={tried} />
          <Field
            label="Recipient"
            kind="address"
            typed={recipient}
            needed={tried}
            placeholder={chainId(to.chain) ? "0x…" : `An SS58 address on ${chainName(to.chain)}`}
          >
            {account && chainId(to.chain) && <Link onClick={() => recipient.set(account)}>Use my address</Link>}
          </Field>
          <div class="field large">
            <label class="heading" for="arrives">
              Arrives
            </label>
            <output id="arrives" class={quote.value ? undefined : "muted"}>
              <span>
                {quote.value && receive ? (
                  <Amount units={quote.value.output} token={receive} />
                ) : quote.loading ? (
                  "…"
                ) : (
                  "0"
                )}
              </span>
            </output>
          </div>
        </fieldset>
        <Problem error={quote.error} retry={quote.reload}>
          {!!most && send && (
            <Link onClick={() => amount.fill(most)}>
              <span>
                Use <Amount units={most} token={send} />
              </span>
            </Link>
          )}
        </Problem>
        {quote.value && request && (
          <Facts>
            <Terms trade={quote.value.trade} send={request.send} receive={request.receive} />
            <Costs fee={quote.value.fee} seconds={quote.value.seconds} />
          </Facts>
        )}
        <details open={slippage.error ? true : undefined}>
          <summary>Options</summary>
          <div class="stack">
            <Check checked={economy} set={setEconomy}>
              Pay less, and wait for others to share a batch
              {quote.value && (
                <span class="muted">
                  : <Amount units={quote.value.fee.economy} token={quote.value.fee.coin} round="up" /> to Lockstep, and
                  up to {duration(quote.value.fee.longestWait)} more
                </span>
              )}
            </Check>
            <Field label="Accept less than the quote, in percent" kind="number" typed={slippage} />
          </div>
        </details>
        <button class="primary">{account ? "Review transfer" : "Connect a wallet"}</button>
      </form>
    </Card>
  );
}

function Terms({ trade, send, receive }: { trade: Quote["trade"]; send: Token; receive: Token }) {
  if (!trade) return null;
  return (
    <>
      {trade.minOutput < trade.output && (
        <Fact name="At least">
          <Amount units={trade.minOutput} token={receive} />
        </Fact>
      )}
      <Fact name="Rate">
        {formatPrice(trade.price, receive, send)} <Name asset={receive} /> for each <Name asset={send} />
      </Fact>
    </>
  );
}

/** Stands where the activity will be. */
export function HowItWorks() {
  if (entries.value.length > 0) return null;
  return (
    <Card title="How a transfer works">
      <ol class="steps">
        <li>
          <strong>You pay on one chain.</strong> Your funds go to Lockstep's contract there, in one transaction.
        </li>
        <li>
          <strong>A provider's offer fills it.</strong> Nothing is wrapped or minted: the recipient gets a token that is
          already on the other chain.
        </li>
        <li>
          <strong>Both chains check a proof,</strong> and the recipient is paid. You need not keep this page open.
        </li>
      </ol>
      <p class="muted">If the offer has gone by the time your transfer runs, you are refunded, less the fee.</p>
    </Card>
  );
}
