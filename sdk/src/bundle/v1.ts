// Signed steps for a network whose keys are still of format 1.

import type { Step } from "./steps.js";

/** The same step in format 1, which names a leaf by number alone. Sign it only for a leaf that you have looked up. */
export function inFormat1(step: Step): Step {
  if (!("account" in step)) return step;
  const named = { leaf: step.leaf, nonce: step.nonce, asset: step.account.asset };
  return step.do === "takeFrom"
    ? { do: "take", ...named, amount: step.amount }
    : { do: "offer", ...named, terms: step.terms };
}
