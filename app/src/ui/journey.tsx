// One bundle's way through the stages.

import type { LockstepError, Outcome, Progress, Reference, Stage } from "@lockstep/sdk";
import { useEffect, useState } from "preact/hooks";
import type { Address } from "viem";
import { useAction } from "../hooks.ts";
import { chainName, explorer, lockstep, signerOn } from "../network.ts";
import { sentence } from "../text.ts";
import { connection } from "../wallets.ts";
import { Badge, Button, Fact, Hash, Live, Notice, Problem, type Tone } from "./parts.tsx";

export type Ending = Pick<Outcome, "kind" | "message">;

const ENDINGS: Record<Outcome["kind"], [Tone, string]> = {
  paid: ["good", "paid"],
  applied: ["good", "done"],
  claim: ["warn", "not paid"],
  refunded: ["warn", "refunded"],
  revoked: ["plain", "revoked"],
  reverted: ["bad", "failed"],
  dropped: ["plain", "not sent"],
  forgotten: ["plain", "done"],
};

const ORDER: Stage[] = ["unseen", "pending", "invoked", "locked", "simulated", "sealed", "signed", "proved", "done"];

export interface Following {
  progress?: Progress;
  /** Endpoints are silent, and following goes on. */
  trouble?: LockstepError;
  /** Following has stopped. */
  error?: unknown;
  retry: () => void;
}

/** Follows a bundle while there is a reference to it, starting anew when `key` changes. */
export function useFollow(
  reference: Reference | undefined,
  key: unknown,
  tell?: (progress: Progress) => void,
): Following {
  const [state, setState] = useState<Omit<Following, "retry">>({});
  const [round, setRound] = useState(0);
  useEffect(() => {
    if (!reference) return;
    const stop = new AbortController();
    const update = (change: typeof state) => stop.signal.aborted || setState((old) => ({ ...old, ...change }));
    const onProgress = (progress: Progress) => {
      if (!stop.signal.aborted) tell?.(progress);
      update({ progress });
    };
    update({ error: undefined, trouble: undefined });
    lockstep
      .follow(reference, { signal: stop.signal, onProgress, onTrouble: (trouble) => update({ trouble }) })
      .catch((error: unknown) => update({ error }));
    return () => stop.abort();
  }, [!reference, key, round]);
  return { ...state, retry: () => setRound(round + 1) };
}

export function Standing({ ending, progress }: { ending?: Ending; progress?: Progress }) {
  const open: [Tone, string] = progress?.stage === "unseen" ? ["warn", "not seen yet"] : ["busy", "on its way"];
  const [tone, text] = (ending && ENDINGS[ending.kind]) ?? open;
  return <Badge tone={tone}>{text}</Badge>;
}

interface JourneyProps {
  following: Following;
  ending: Ending | undefined;
  chain: number;
  sender: Address;
  /** The chain of its payout. Without one it ends when the aggregator has run it. */
  paysOn: number | undefined;
}

export function Journey({
  following: { progress, trouble, error, retry },
  ending,
  chain,
  sender,
  paysOn,
}: JourneyProps) {
  const reached = ORDER.indexOf(progress?.stage ?? "unseen");
  const all: [Stage, string][] = [
    ["invoked", `Mined on ${chainName(chain)}`],
    ["locked", "Locked"],
    ["simulated", "Run by the aggregator"],
    ["sealed", progress?.batch === undefined ? "Sealed in a batch" : `Sealed in batch ${progress.batch}`],
    ["signed", "Signed by the voters"],
    ["proved", "Proved"],
    ["done", `Final on ${chainName(paysOn ?? chain)}`],
  ];
  const stages = paysOn === undefined && reached < ORDER.indexOf("simulated") ? all.slice(0, 3) : all;
  const next = stages.find(([stage]) => ORDER.indexOf(stage) > reached);
  return (
    <>
      {!ending && (
        <ol class="stages" aria-label="Stages">
          {stages.map((row) => {
            const done = ORDER.indexOf(row[0]) <= reached;
            return (
              <li key={row[0]} class={done ? "done" : undefined} aria-current={row === next ? "step" : undefined}>
                {row[1]}
                {!done && <span class="unseen"> (not yet)</span>}
              </li>
            );
          })}
        </ol>
      )}
      <Live>{ending ? <End ending={ending} /> : <Waiting progress={progress} trouble={trouble} />}</Live>
      {!ending && <Problem error={error} retry={retry} />}
      {!ending && progress && <Revoke progress={progress} sender={sender} />}
    </>
  );
}

function End({ ending: { kind, message } }: { ending: Ending }) {
  return (
    <Notice tone={ENDINGS[kind]?.[0] ?? "plain"}>
      {sentence(message)}
      {kind === "claim" && (
        <>
          {" "}
          The recipient collects it under <a href="#/balances">Balances</a>.
        </>
      )}
    </Notice>
  );
}

function Waiting({ progress, trouble }: Pick<Following, "progress" | "trouble">) {
  if (trouble) {
    return (
      <Notice tone="warn">
        {sentence(trouble.message)} What you sent goes on without this page, which keeps trying.
      </Notice>
    );
  }
  if (progress?.stage === "unseen") {
    return (
      <Notice tone="warn">
        The chain has not seen this yet. If your wallet is still asking, answer it there. If you rejected it, no funds
        moved, and you can forget it.
      </Notice>
    );
  }
  return <Notice tone="busy">{progress ? sentence(progress.message) : "Looking for it…"}</Notice>;
}

function Revoke({ progress: { revocableIn, invocation }, sender }: { progress: Progress; sender: Address }) {
  const { run, busy, error } = useAction();
  const from = connection.value;
  if (revocableIn === undefined || !invocation) return null;
  if (revocableIn > 0) return <small>If nobody locks it, you can revoke it in {revocableIn} blocks.</small>;
  if (from?.account !== sender)
    return <small>Nobody has locked it. To revoke it, connect the account that sent it.</small>;
  const revoke = async () => lockstep.revoke(invocation.id, await signerOn(invocation.chain, from));
  return (
    <>
      <p class="muted">Nobody has locked it, so you can take it back. The least fee is not returned.</p>
      <Problem error={error} />
      <Button busy={busy} onClick={() => run(revoke)}>
        {busy ? "Revoking: confirm in your wallet…" : "Revoke"}
      </Button>
    </>
  );
}

/** Where to look it up, as facts of a list. */
export function Trace({ transaction, bundle }: { transaction?: string; bundle?: string }) {
  return (
    <>
      {transaction && (
        <Fact name="Transaction">
          <Hash text={transaction} />
        </Fact>
      )}
      {bundle && (
        <Fact name="Bundle">
          {explorer ? <a href={`${explorer}#${encodeURIComponent(bundle)}`}>{bundle} in the explorer</a> : bundle}
        </Fact>
      )}
    </>
  );
}
