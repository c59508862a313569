// Finding an earlier try at the same payment, as after a reload or a Ctrl-C. The chain remembers it, so nothing has to
// be stored.

import type { Address } from "viem";
import type { Step } from "../bundle/steps.js";
import { hashTerms, termsOf } from "../bundle/terms.js";
import type { Proxy } from "../chains/proxy.js";
import type { Warning } from "../types.js";

/** A warning if the sender has a transaction waiting, or an unsettled invocation that these steps repeat or clash with. */
export async function repeatWarning(proxy: Proxy, sender: Address, steps: Step[]): Promise<Warning | undefined> {
  const warning = (message: string): Warning => ({ kind: "repeat", message });
  const pending = await proxy.node.nonce(sender, "pending");
  // Counted at the block that the search below ends at, so that nothing can be mined between the two.
  if (pending > (await proxy.node.nonce(sender, proxy.latest.number))) {
    return warning(
      `This account has a transaction waiting on chain ${proxy.config.name}. If it is this same payment, sending ` +
        "again pays twice.",
    );
  }
  const { consumed, length } = await proxy.view("status");
  if (consumed === length) return undefined;
  const oldest = await proxy.view("entry", [consumed]);
  // An entry that a batch has just consumed shows block 0, so the queue is read again.
  if (oldest.blockNumber === 0 && (await proxy.view("status")).consumed > consumed) {
    return repeatWarning(proxy, sender, steps);
  }
  for (const { invocation } of await proxy.invokedBy(sender, oldest.blockNumber)) {
    const { id, index, transaction, steps: earlier } = invocation;
    if (index < consumed || !earlier) continue;
    const same = purposeOf(earlier) === purposeOf(steps);
    if (!same && !usedNonces(earlier).some((used) => usedNonces(steps).includes(used))) continue;
    if ((await proxy.view("entry", [BigInt(index)])).revoked) continue;
    return warning(
      same
        ? `The same payment is already on its way, as ${id} (transaction ${transaction}). Sending again pays twice.`
        : `Bundle ${id} uses the same leaf, and is still on its way. Wait for it, or this one is refunded less its fee.`,
    );
  }
  return undefined;
}

/** What stays the same when a payment is planned again. What arrives of a token that keeps a fee does not. */
function purposeOf(steps: Step[]) {
  const steady = (step: Step): Step =>
    step.do === "trade" ? { ...step, leaf: 0, minOutput: 0n } : "nonce" in step ? { ...step, nonce: 0 } : step;
  return hashTerms(termsOf({ expiry: 0, steps: steps.map(steady) }));
}

const usedNonces = (steps: Step[]) => steps.flatMap((step) => ("nonce" in step ? [`${step.leaf}:${step.nonce}`] : []));
