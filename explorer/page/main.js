// Polls the server while the page is in view, and follows the bundle that the address names after its `#`.

import { aside, element, hash, notice } from "./elements.js";
import { drawJourney } from "./journey.js";
import { drawActivity, drawAggregator, drawChain } from "./network.js";

/** @import { Journey, Network } from "./api.js" */

const POLL_MS = 2000;
const TIMEOUT_MS = 40_000;

const input = /** @type {HTMLInputElement} */ (document.querySelector("input"));
/** Stops following the last bundle. */
let following = new AbortController();

/**
 * Replaces only the parts that changed, and none that the viewer has selected text in.
 * @param {string} id
 * @param {Node[]} parts
 */
function show(id, ...parts) {
  const place = /** @type {HTMLElement} */ (document.getElementById(id));
  const [old, selection] = [[...place.childNodes], getSelection()];
  if (old.length !== parts.length) return place.replaceChildren(...parts);
  old.forEach((part, index) => {
    const selected = selection?.type === "Range" && part.contains(selection.anchorNode);
    if (!selected && !part.isEqualNode(parts[index])) part.replaceWith(parts[index]);
  });
}

/**
 * Runs `step` again and again until it says that it is done. A hidden page asks for nothing.
 * @param {() => Promise<boolean>} step
 */
async function poll(step) {
  while (document.hidden || !(await step())) await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}

/** @param {string} path */
async function get(path) {
  try {
    const response = await fetch(path, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return { status: response.status, body: await response.json() };
  } catch {
    return { status: 0, body: { error: "The explorer does not answer." } };
  }
}

async function refreshNetwork() {
  const { status, body } = await get("api/network");
  if (status !== 200) {
    show("connection", notice("bad", "The explorer does not answer, so this page is out of date."));
    return false;
  }
  const network = /** @type {Network} */ (body);
  show("connection");
  show("aggregator", drawAggregator(network.aggregator));
  show("chains", ...network.chains.map(drawChain));
  show("activity", ...drawActivity(network));
  show("deployment", element("span", "", "Read from final blocks of deployment ", hash(network.deployment)));
  return false;
}

function addressed() {
  try {
    return decodeURIComponent(location.hash.slice(1));
  } catch {
    return location.hash.slice(1);
  }
}

function follow() {
  following.abort();
  following = new AbortController();
  const [query, { signal }] = [addressed(), following];
  input.value = query;
  if (!query) return show("journey");
  show("journey", aside("Looking…"));
  poll(async () => {
    if (signal.aborted) return true;
    const { status, body } = await get(`api/bundle/${encodeURIComponent(query)}`);
    if (signal.aborted) return true;
    if (status !== 200) {
      show("journey", notice("warn", body.error));
      // A transaction that is unknown now may be mined in a moment.
      return status === 400;
    }
    const journey = /** @type {Journey} */ (body);
    show("journey", drawJourney(journey));
    return !journey.waiting && journey.payouts.every((payout) => payout.token.decimals !== null);
  });
}

input.form?.addEventListener("submit", (event) => {
  event.preventDefault();
  const query = input.value.trim();
  if (query === addressed()) follow();
  else location.hash = encodeURIComponent(query);
});
addEventListener("hashchange", follow);
follow();
poll(refreshNetwork);
