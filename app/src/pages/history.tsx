// An address's history, from the proxies' logs. It needs nothing that this browser stored.

import type { History as Page, HistoryItem, Invocation, Token } from "@lockstep/sdk";
import { useEffect, useState } from "preact/hooks";
import { useAction, useLoad } from "../hooks.ts";
import { entries } from "../journal.ts";
import { lockstep, tokenOrUnits } from "../network.ts";
import { moment } from "../text.ts";
import { Journey, Trace, useFollow } from "../ui/journey.tsx";
import { Amount, Button, Card, Facts, Link, Problem } from "../ui/parts.tsx";
import { Silent, shownAddress } from "./balances.tsx";

type Row = HistoryItem & { token: Token };

async function read(address: string, next?: Page["next"]) {
  const page = await lockstep.history(address, next);
  const items = await Promise.all(
    page.items.map(async (item): Promise<Row> => ({ ...item, token: await tokenOrUnits(item.asset) })),
  );
  return { ...page, items };
}

export function History() {
  const address = shownAddress.value;
  // The SDK reads only EVM chains' logs.
  return address?.startsWith("0x") ? <Rows key={address} address={address} /> : null;
}

function Rows({ address }: { address: string }) {
  // Logs cost more than balances, so they are read again only when something from this browser ends.
  const ended = entries.value.filter(({ outcome }) => outcome).length;
  const newest = useLoad(() => read(address), []);
  const [older, setOlder] = useState<Awaited<ReturnType<typeof read>>[]>([]);
  const more = useAction();
  const refresh = () => (setOlder([]), newest.reload());
  useEffect(() => void (newest.loading || refresh()), [ended]);

  const pages = newest.value ? [newest.value, ...older] : [];
  const [rows, last] = [pages.flatMap((page) => page.items), pages.at(-1)];

  return (
    <Card title="History" mark={<Link onClick={refresh}>Refresh</Link>}>
      {newest.loading && <p class="muted">Reading the chains…</p>}
      <Problem error={newest.error} retry={refresh} />
      <Silent gathered={pages.find(({ silent }) => silent.length > 0)} retry={refresh} />
      {last && rows.length === 0 && <p class="muted">{last.next ? "Nothing in the latest blocks." : "Nothing yet."}</p>}
      {rows.length > 0 && (
        <ul class="rows">
          {rows.map((row, place) => (
            <Item key={row.kind === "invoked" ? row.id : place} row={row} />
          ))}
        </ul>
      )}
      <Problem error={more.error} />
      {last?.next && (
        <Button
          busy={more.busy}
          onClick={() => more.run(async () => setOlder([...older, await read(address, last.next)]))}
        >
          Look further back
        </Button>
      )}
    </Card>
  );
}

const VERBS = { invoked: "Sent", paid: "Received", deferred: "Kept as a claim:" };

function Item({ row }: { row: Row }) {
  const [open, setOpen] = useState(false);
  const carrier = row.kind === "invoked" && row.amount === 0n;
  return (
    <li>
      <details onToggle={(event) => setOpen(event.currentTarget.open)}>
        <summary>
          <span class="what">
            {carrier ? (
              "Changed a deposit or an offer"
            ) : (
              <>
                {VERBS[row.kind]} <Amount units={row.amount} token={row.token} on />
              </>
            )}
          </span>{" "}
          <small>{moment(row.time * 1000)}</small>
        </summary>
        {open && (
          <div class="stack">
            {row.kind === "invoked" && <Fate invocation={row} />}
            <Facts>
              <Trace transaction={row.transaction} bundle={row.kind === "invoked" ? row.id : undefined} />
            </Facts>
          </div>
        )}
      </details>
    </li>
  );
}

function Fate({ invocation: { id, chain, sender, steps } }: { invocation: Invocation }) {
  const following = useFollow(id, id);
  const paysOn = steps?.flatMap((step) => (step.do === "pay" || step.do === "call" ? [step.asset.chain] : [])).at(-1);
  return (
    <Journey following={following} ending={following.progress?.outcome} chain={chain} sender={sender} paysOn={paysOn} />
  );
}
