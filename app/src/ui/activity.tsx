// What this browser has sent, on every page.

import { useState } from "preact/hooks";
import { type Entry, amend, entries, forget, unsaved } from "../journal.ts";
import { moment, plain } from "../text.ts";
import { Journey, Standing, Trace, useFollow } from "./journey.tsx";
import { Button, Fact, Facts, Hash, Link, Notice } from "./parts.tsx";

/** Entries that ended well fold away, but for this many of the newest. */
const SHOWN = 1;

/** Moves the focus to an entry, once it is drawn. */
export const showEntry = (id: string) => void setTimeout(() => document.getElementById(`entry-${id}`)?.focus());

export function Activity() {
  const [all, setAll] = useState(false);
  const calm = ({ outcome }: Entry) => outcome && outcome.kind !== "claim";
  const shown = entries.value.filter((entry, place) => all || place < SHOWN || !calm(entry));
  const folded = entries.value.length - shown.length;
  return (
    <>
      {shown.map((entry) => (
        <Tracker key={entry.id} entry={entry} />
      ))}
      {folded > 0 && <Link onClick={() => setAll(true)}>Show {folded} more from this browser</Link>}
    </>
  );
}

function Tracker({ entry }: { entry: Entry }) {
  const { id, handle, payee, outcome } = entry;
  const following = useFollow(outcome ? undefined : handle, handle.transaction, (progress) =>
    amend(id, {
      // A look that began before the wallet answered must not lose the hash that came since.
      ...(progress.handle?.transaction && { handle: progress.handle }),
      ...(progress.invocation && { bundle: progress.invocation.id }),
      ...(progress.outcome && { outcome: { kind: progress.outcome.kind, message: progress.outcome.message } }),
    }),
  );
  const lost = following.progress?.stage === "unseen" || !!following.error;
  return (
    <article class={outcome ? "card" : "card open"} id={`entry-${id}`} tabIndex={-1} aria-labelledby={`title-${id}`}>
      <div class="heading">
        <h2 id={`title-${id}`}>{plain(entry.title, 300)}</h2>
        <Standing ending={outcome} progress={following.progress} />
      </div>
      <Journey
        following={following}
        ending={outcome}
        chain={handle.chain}
        sender={handle.sender}
        paysOn={payee?.chain}
      />
      {unsaved.has(id) && !outcome && (
        <Notice tone="warn">This browser stores nothing for the page. After a reload, find this under Balances.</Notice>
      )}
      <Facts>
        <Fact name="Started">
          {moment(entry.at)} by <Hash text={handle.sender} />
        </Fact>
        {payee && (
          <Fact name="Recipient">
            <Hash text={payee.address} />
          </Fact>
        )}
        <Trace transaction={handle.transaction} bundle={entry.bundle} />
      </Facts>
      {lost && !outcome && <Button onClick={() => forget(id)}>Forget it</Button>}
    </article>
  );
}
