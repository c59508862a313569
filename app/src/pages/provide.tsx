// The providers' page: deposit, offer and withdraw.

import { type BundleKey, type Token, formatPrice, parsePrice } from "@lockstep/sdk";
import { useState } from "preact/hooks";
import type { Address } from "viem";
import { useAction, useForm } from "../hooks.ts";
import { bundleKey, lock, unlock } from "../key.ts";
import { lockstep, senderChains } from "../network.ts";
import { chooseWallet } from "../ui/connect.tsx";
import { Field, TokenPicker, useAmount, useToken, useTyped } from "../ui/fields.tsx";
import { Deposited, Held } from "../ui/held.tsx";
import { Amount, Button, Card, Fact, Link, Live, Name, Notice, Problem, spelled, named } from "../ui/parts.tsx";
import { review } from "../ui/review.tsx";
import { connection } from "../wallets.ts";

interface Provider {
  secret: BundleKey;
  account: Address;
}

const FORMS = { Deposit, Offer, Withdraw };

export function Provide() {
  const [form, setForm] = useState<keyof typeof FORMS>("Deposit");
  const [secret, account, Form] = [bundleKey.value, connection.value?.account, FORMS[form]];
  if (!secret || !account) return <Unlock />;
  return (
    <Card title="Provide liquidity" mark={<Link onClick={lock}>Lock</Link>}>
      <div class="tabs" role="group" aria-label="What to do">
        {(Object.keys(FORMS) as (keyof typeof FORMS)[]).map((name) => (
          <button key={name} type="button" aria-pressed={name === form} onClick={() => setForm(name)}>
            {name}
          </button>
        ))}
      </div>
      <Form secret={secret} account={account} />
    </Card>
  );
}

function Unlock() {
  const [{ run, busy, error }, from] = [useAction(), connection.value];
  const enter = () => document.querySelector<HTMLElement>(".tabs button")?.focus();
  return (
    <Card title="Provide liquidity">
      <p>
        Deposit a token and offer it for another. Transfers then fill from your offer, at your price, while you are
        away.
      </p>
      <p>
        Deposits belong to a key that comes from your wallet's signature. You sign twice, which shows that your wallet
        will give the same key next time. The key stays in this tab's memory, and is never stored.
      </p>
      <Notice tone="warn">
        Whoever holds that signature can spend your deposits. Sign it only on a page that you trust.
      </Notice>
      <Live>{busy && <Notice tone="busy">Sign the same message twice in your wallet.</Notice>}</Live>
      <Problem error={error} />
      <Button
        primary
        busy={busy}
        onClick={() => (from ? run(() => unlock(from).then(() => setTimeout(enter))) : chooseWallet())}
      >
        {from ? "Sign to unlock" : "Connect a wallet"}
      </Button>
    </Card>
  );
}

const Sum = ({ name, units, token }: { name: string; units: bigint; token: Token }) => (
  <Fact name={name}>
    <strong>
      <Amount units={units} token={token} on />
    </strong>
  </Fact>
);

/** A token, and an amount of it out of the provider's deposit. */
function FromDeposit(props: {
  legend: string;
  label: string;
  provider: Provider;
  choice: ReturnType<typeof useToken>;
  typed: ReturnType<typeof useAmount>;
  tried: boolean;
}) {
  const { legend, label, provider, choice, typed, tried } = props;
  return (
    <fieldset>
      <legend>{legend}</legend>
      <TokenPicker choice={choice} needed={tried} />
      <Field label={label} kind="amount" typed={typed} needed={tried}>
        {choice.token && (
          <Deposited account={provider.account} owner={provider.secret.owner} token={choice.token} fill={typed.fill} />
        )}
      </Field>
    </fieldset>
  );
}

function Deposit({ secret: key, account }: Provider) {
  const choice = useToken(senderChains());
  const [{ token }, typed, finding] = [choice, useAmount(choice.token), useAction()];
  const amount = typed.value;
  const { tried, onSubmit } = useForm(
    token &&
      amount !== undefined &&
      (() =>
        review({
          noun: "deposit",
          title: `Deposit ${spelled(amount, token)}`,
          plan: (sender) => lockstep.planDeposit({ sender, key, token, amount }),
          facts: () => <Sum name="You deposit" units={amount} token={token} />,
          amount: { token, fill: typed.fill },
          sent: () => typed.set(""),
        })),
  );
  return (
    <form onSubmit={onSubmit}>
      <fieldset>
        <legend>You deposit</legend>
        <TokenPicker choice={choice} needed={tried} />
        <Field label="Amount" kind="amount" typed={typed} needed={tried}>
          {token && (
            <Held
              account={account}
              token={token}
              all={() =>
                finding.run(async () =>
                  typed.fill(await lockstep.most({ sender: account, send: token, owner: key.owner })),
                )
              }
            />
          )}
        </Field>
        <Problem error={finding.error}>
          <Link onClick={finding.clear}>Dismiss</Link>
        </Problem>
      </fieldset>
      <p class="muted">Your wallet's own address can always take a deposit out again, even without the key.</p>
      <button class="primary">Review deposit</button>
    </form>
  );
}

function Offer(provider: Provider) {
  const [selling, wanting] = [useToken(senderChains()), useToken(senderChains(), 1)];
  const [sells, wants] = [selling.token, wanting.token];
  const [typed, priced] = [useAmount(sells), useTyped(sells && wants && ((text) => parsePrice(text, sells, wants)))];
  const [limit, price] = [typed.value, priced.value];
  const { tried, onSubmit } = useForm(
    sells &&
      wants &&
      price &&
      limit !== undefined &&
      (() =>
        review({
          noun: "offer",
          title: `Offer ${spelled(limit, sells)} for ${named(wants)}, at ${formatPrice(price, sells, wants)}`,
          plan: (sender) => lockstep.planOffer({ sender, key: provider.secret, sells, wants, limit, price }),
          // A price that is upside down is the costly mistake here, so the sum that it comes to is spelled out.
          facts: () => (
            <>
              <Sum name="You give up to" units={limit} token={sells} />
              <Sum name="For all of it you get" units={(limit * price.per) / price.give} token={wants} />
              <Fact name="Price">
                {formatPrice(price, sells, wants)} <Name asset={sells} /> for each <Name asset={wants} />
              </Fact>
            </>
          ),
          sent: () => typed.set(""),
        })),
  );
  return (
    <form onSubmit={onSubmit}>
      <FromDeposit legend="You give" label="Up to" provider={provider} choice={selling} typed={typed} tried={tried} />
      <fieldset>
        <legend>You want</legend>
        <TokenPicker choice={wanting} needed={tried} />
        <Field label="Price" kind="number" typed={priced} needed={tried}>
          {sells && wants && (
            <>
              <Name asset={sells} /> that you give for each <Name asset={wants} />
            </>
          )}
        </Field>
      </fieldset>
      <p class="muted">
        An offer never expires, and replaces your last one for that token. Anyone can take it until you change it.
      </p>
      <button class="primary">Review offer</button>
    </form>
  );
}

function Withdraw(provider: Provider) {
  const choice = useToken(senderChains());
  const [{ token }, typed] = [choice, useAmount(choice.token)];
  const amount = typed.value;
  const { tried, onSubmit } = useForm(
    token &&
      amount !== undefined &&
      (() =>
        review({
          noun: "withdrawal",
          title: `Withdraw ${spelled(amount, token)}`,
          plan: (sender) => lockstep.planWithdraw({ sender, key: provider.secret, token, amount }),
          facts: () => <Sum name="You withdraw" units={amount} token={token} />,
          amount: { token, fill: typed.fill },
          sent: () => typed.set(""),
        })),
  );
  return (
    <form onSubmit={onSubmit}>
      <FromDeposit
        legend="You withdraw"
        label="Amount"
        provider={provider}
        choice={choice}
        typed={typed}
        tried={tried}
      />
      <p class="muted">It goes to your wallet's own address. The fee is in that chain's coin.</p>
      <button class="primary">Review withdrawal</button>
    </form>
  );
}
