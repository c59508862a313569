// What an address holds, and what the proxies keep for it.

import type { Balance, Gathered } from "@lockstep/sdk";
import { computed, signal } from "@preact/signals";
import { useState } from "preact/hooks";
import { useAction, useLoad } from "../hooks.ts";
import { bundleKey } from "../key.ts";
import { chainName, lockstep, signerOn } from "../network.ts";
import { explain } from "../problems.ts";
import { chooseWallet } from "../ui/connect.tsx";
import { Field, useRecipient } from "../ui/fields.tsx";
import { Amount, Button, Card, Hash, Link, Live, Name, Notice, Problem, figure, spelled } from "../ui/parts.tsx";
import { type Connection, connection } from "../wallets.ts";

const lookedUp = signal("");
/** The address that the page shows: the one that was looked up, or else the wallet's. */
export const shownAddress = computed(() => lookedUp.value || connection.value?.account);

export function Balances() {
  const [address, own] = [shownAddress.value, lookedUp.value ? undefined : connection.value];
  const owner = own && bundleKey.value?.owner;

  const read = address !== undefined && (() => lockstep.balances(address, owner));
  const balances = useLoad(read, [address, owner], { every: 6000 });
  const [collected, setCollected] = useState("");
  const items = balances.value?.items ?? [];
  const claims = items.filter(({ claimable }) => claimable > 0n);
  return (
    <>
      <Live>{collected && <Notice tone="good">{collected}</Notice>}</Live>
      {claims.length > 0 && (
        <Card title="Claims">
          <p class="muted">These payments could not be made, so the contract keeps them until they are collected.</p>
          <ul class="rows">
            {claims.map((balance) => (
              <Claim
                key={balance.token.name}
                balance={balance}
                own={own}
                done={(text) => (setCollected(text), balances.reload())}
              />
            ))}
          </ul>
        </Card>
      )}
      <Card title="Balances" mark={address && <Hash text={address} />}>
        {!address && (
          <Button primary onClick={chooseWallet}>
            Connect a wallet
          </Button>
        )}
        {balances.loading && <p class="muted">Reading the chains…</p>}
        <Problem error={balances.error} retry={balances.reload} />
        <Silent gathered={balances.value} retry={balances.reload} />
        {items.length > 0 && (
          <table>
            <thead>
              <tr>
                <th>Token</th>
                <th>At the address</th>
                {owner && <th>Deposited</th>}
              </tr>
            </thead>
            <tbody>
              {items.map(({ token, wallet, leaf }) => (
                <tr key={token.name}>
                  <td>
                    <Name asset={token} on />
                  </td>
                  <td>{wallet === undefined ? "unknown" : figure(wallet, token, "down")}</td>
                  {owner && <td>{figure(leaf?.balance ?? 0n, token, "down")}</td>}
                </tr>
              ))}
            </tbody>
          </table>
        )}
        {own && !owner && (
          <small>
            Deposits show once you unlock them under <a href="#/provide">Provide</a>.
          </small>
        )}
        <LookUp />
      </Card>
    </>
  );
}

/** Names the chains that are missing from a list. */
export function Silent({ gathered, retry }: { gathered: Gathered<unknown> | undefined; retry: () => void }) {
  if (!gathered?.silent.length) return null;
  return (
    <p class="notice warn" role="alert">
      {gathered.silent.map(({ chain, error }) => `This leaves out chain ${chainName(chain)}. ${explain(error)} `)}
      <Link onClick={retry}>Try again</Link>
    </p>
  );
}

function LookUp() {
  const [text, set] = useState(lookedUp.value);
  const show = (address: string) => (set(address), (lookedUp.value = address));
  return (
    <details>
      <summary>Look up another address</summary>
      <form onSubmit={(event) => (event.preventDefault(), show(text.trim()))}>
        <Field label="Address" kind="address" typed={{ text, set }} placeholder="0x… or SS58" />
        <div class="buttons">
          <button>Look up</button>
          {lookedUp.value && <Button onClick={() => show("")}>Back to mine</Button>}
        </div>
      </form>
    </details>
  );
}

function Claim({
  balance: { token, claimable },
  own,
  done,
}: {
  balance: Balance;
  own?: Connection;
  done: (text: string) => void;
}) {
  const [to, { run, busy, error }] = [useRecipient(token), useAction()];
  const collect = async (from: Connection) => {
    await lockstep.claim(token, await signerOn(token.chain, from), { to: to.text.trim() || undefined });
    done(`Collected ${spelled(claimable, token)}.`);
  };
  return (
    <li>
      <h3>
        <Amount units={claimable} token={token} on />
      </h3>
      {own ? (
        <form onSubmit={(event) => (event.preventDefault(), run(() => collect(own)))}>
          <Field label="Pay it to" kind="address" typed={to} placeholder="Your own address, unless you give another" />
          <Problem error={error} />
          <button class="primary" aria-disabled={busy}>
            {busy ? "Collecting: confirm in your wallet…" : "Collect"}
          </button>
        </form>
      ) : (
        <small>
          Only this address can collect it: here with its wallet, or on a Substrate chain with{" "}
          <code>lockstep claim</code>.
        </small>
      )}
    </li>
  );
}
