// Finding an earlier try at the same payment, as after a reload or a Ctrl-C. The chain remembers it, so nothing has to
// be stored.

import type { Address } from "viem";
import { type Step, sameAsset } from "../bundle/steps.js";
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
    const same = isRepeat(earlier, steps);
    if (!same && !usedNonces(earlier).some((used) => usedNonces(steps).includes(used))) continue;
    if ((await proxy.view("entry", [BigInt(index)])).revoked) continue;
    return warning(
      same
        ? `A payment like this is already on its way, as ${id} (transaction ${transaction}). Sending again pays twice.`
        : `Bundle ${id} uses the same leaf, and is still on its way. Wait for it, or this one is refunded less its fee.`,
    );
  }
  return undefined;
}

/** Whether two bundles differ only as one payment does when it is planned again. */
export function isRepeat([first, ...earlier]: Step[], [second, ...later]: Step[]): boolean {
  if (first?.do !== "receive" || second?.do !== "receive" || !sameAsset(first.asset, second.asset)) return false;
  const steady = (step: Step): Step =>
    step.do === "trade" ? { ...step, leaf: 0, minOutput: 0n } : "nonce" in step ? { ...step, nonce: 0 } : step;
  const purpose = (steps: Step[]) => hashTerms(termsOf({ expiry: 0, steps: [first, ...steps.map(steady)] }));
  // The log has what arrived, of which a token may have kept up to a tenth.
  const kept = second.amount - first.amount;
  return kept >= 0n && kept <= second.amount / 10n && purpose(earlier) === purpose(later);
}

const usedNonces = (steps: Step[]) => steps.flatMap((step) => ("nonce" in step ? [`${step.leaf}:${step.nonce}`] : []));
