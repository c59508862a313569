// Draws one bundle's way through the stages.

import { amount, badge, card, clock, duration, element, hash, notice, symbol } from "./elements.js";

/** @import { Journey } from "./api.js" */
/** @import { Tone } from "./elements.js" */

/**
 * @param {Journey} journey
 * @returns {[Tone, string]}
 */
function standing({ outcome, waiting }) {
  switch (outcome) {
    case "refunded":
      return ["warn", waiting ? "being refunded" : "refunded"];
    case "revoked":
      return ["plain", "revoked"];
    case "frozen":
      return ["bad", "frozen"];
    default:
      return waiting ? ["busy", "on its way"] : ["good", "settled"];
  }
}

/** @param {Journey} journey */
function stages({ stages, waiting }) {
  const next = waiting && stages.find((stage) => !stage.done);
  // Each chain has its own clock, so only the aggregator's times are compared.
  const first = stages.findIndex((stage) => stage.name === "Simulated");
  const start = stages[first].time;
  const items = stages.map((stage, index) => {
    const { time } = stage;
    const comparable = index > first && !stage.name.startsWith("Finalized");
    const since = time !== null && start !== null && comparable ? ` +${duration(time - start)}` : "";
    const when = time !== null && element("small", "", element("span", "", clock(time)), element("span", "", since));
    const item = element("li", stage.done ? "done" : "", element("span", "", stage.name), when);
    if (stage === next) item.ariaCurrent = "step";
    if (!stage.done) item.append(element("span", "unseen", " (not yet)"));
    return item;
  });
  return element("ol", "stages", ...items);
}

/** @param {Journey["payouts"][number]} payout */
function payout({ amount: units, token, to, call }) {
  const what = element("strong", "", amount(units, token), " ", symbol(token));
  return element("p", "", "Pays ", what, call ? " with a call to " : " to ", hash(to), ` on chain ${token.chain}.`);
}

/** @param {string} id */
function link(id) {
  const made = element("a", "", id);
  made.href = `#${encodeURIComponent(id)}`;
  return made;
}

/** @param {Journey} journey */
export function drawJourney(journey) {
  const { id, reason, waiting, siblings } = journey;
  const [tone, text] = standing(journey);
  const others = siblings.flatMap((sibling) => [" ", link(sibling)]);
  return card(
    element("span", "", "Bundle ", id.includes(":") ? id : hash(id)),
    badge(tone, text),
    stages(journey),
    reason && notice(tone, reason),
    waiting && notice("busy", waiting),
    ...journey.payouts.map(payout),
    others.length > 0 && element("p", "", "The same transaction also invoked", ...others),
  );
}
