// Draws the aggregator, the chains, and what is going on between them.

import { amount, aside, badge, card, clock, counted, duration, element, figures } from "./elements.js";
import { hash, notice, symbol, table } from "./elements.js";

/** @import { Aggregator, Chain, Costs, Custody, Network, Offers, Reading, Token } from "./api.js" */
/** @import { Child } from "./elements.js" */

/**
 * Says that a reading is missing or out of date, if it is.
 * @param {string} what
 * @param {Reading<unknown>} reading
 */
function caveat(what, { value, trouble }) {
  if (trouble) return notice("bad", `${what}: ${trouble}.`, value !== null && " This is the last that was seen.");
  return value === null && aside(`${what}: reading…`);
}

/** @param {Reading<Aggregator>} reading */
export function drawAggregator(reading) {
  const { value, trouble } = reading;
  const mark = value && (value.paused ? badge("warn", "paused") : badge("good", "running"));
  return card(
    "Aggregator",
    trouble ? badge("bad", "unreachable") : mark,
    caveat("Aggregator", reading),
    value &&
      figures([
        ["State root", hash(value.root)],
        ["Last sealed batch", `${value.sealed}`],
        ["Bundles to seal", `${value.unsealed}`],
        ["Final block", `${value.block} at ${clock(value.time)}`],
      ]),
  );
}

/** @param {Chain} chain */
function standing({ status: { value, trouble }, custody, underNotice, retiredAfter }) {
  if (value?.mismatch) return badge("bad", "root mismatch");
  if (value?.frozen) return badge("bad", "frozen");
  if (custody.value?.holdings.some((holding) => holding.short)) return badge("bad", "short of funds");
  if (retiredAfter !== null) return badge("warn", "retired");
  if (trouble) return badge("bad", "unreachable");
  if (underNotice || value?.noticeEnds) return badge("warn", "under notice");
  if (!value || value.lag === null) return null;
  return value.lag ? badge("busy", `${counted(value.lag, "batch", "batches")} behind`) : badge("good", "in step");
}

/**
 * Says why a chain takes no new funds, if it does not.
 * @param {Chain} chain
 */
function closure({ status: { value }, underNotice, retiredAfter }) {
  if (value?.frozen) return null;
  const ends = value?.noticeEnds;
  const freeze = ends ? ` Anyone can freeze its proxy after ${new Date(ends * 1000).toLocaleString()}.` : "";
  if (retiredAfter !== null) {
    return notice("warn", `Retired after batch ${retiredAfter}. Its users leave through its proxy.${freeze}`);
  }
  if (!underNotice && !ends) return null;
  return notice("warn", `Only forced exits are applied here, until its queue catches up.${freeze}`);
}

/** @param {Custody} custody */
function holdings({ holdings, omitted }) {
  const rows = holdings.map(({ token, holds, owes, short }) => [
    symbol(token),
    holds === null ? badge("warn", "unreadable") : element("span", "", amount(holds, token), short && badge("bad", "short")),
    amount(owes, token),
  ]);
  const more = omitted > 0 && aside(`And ${counted(omitted, "more unlisted token")}.`);
  return element("div", "amounts", table(["Token", "Proxy holds", "Proxy owes"], rows), more);
}

/**
 * @param {Costs} costs
 * @returns {[string, Child][]}
 */
function prices({ gasPrice, dueBatches, dues }) {
  return [
    ["Gas price", gasPrice === "0" ? "not reported" : `${BigInt(gasPrice).toLocaleString("en")} units`],
    ["Due to couriers", dueBatches ? `${dues} LOCK for ${counted(dueBatches, "batch", "batches")}` : "nothing"],
  ];
}

/** @param {Chain} chain */
export function drawChain(chain) {
  const { status, custody, coin, costs } = chain;
  return card(
    `Chain ${chain.name}`,
    standing(chain),
    caveat(`Chain ${chain.name}`, status),
    closure(chain),
    status.value &&
      figures([
        [status.value.partial ? "Subtree root" : "Pinned root", hash(status.value.root)],
        ["Pinned batch", `${status.value.batch}`],
        ["In the queue", counted(status.value.queued, "invocation")],
        ["Final block", `${status.value.block} at ${clock(status.value.time)}`],
        ["Least fee", element("span", "", amount(status.value.leastFee, coin), " ", symbol(coin))],
        ...(costs ? prices(costs) : []),
      ]),
    !status.trouble && caveat("Custody", custody),
    custody.value && holdings(custody.value),
  );
}

/** @param {Aggregator} aggregator */
function round({ round, nextRound, quorum, voters }) {
  const rows = voters.map(({ seat, account, producer, tickets }) => {
    const candidacy = tickets !== null && badge("plain", counted(tickets, "ticket"));
    return [`${seat}`, hash(account), element("span", "", producer && badge("busy", "producer"), candidacy)];
  });
  const mark = badge("plain", `quorum ${quorum} of ${voters.length}`);
  const title = round === null ? `Electing round ${nextRound}` : `Round ${round}`;
  return card(title, mark, table(["Seat", "Voter", "Role"], rows));
}

/** @param {Aggregator} aggregator */
function batches({ batches }) {
  const rows = batches.map(({ number, round, chunks, chains, stage, sealed, settled }) => [
    `${number}`,
    `${round}`,
    `${chunks}`,
    chains.join(", "),
    clock(sealed),
    settled === null ? badge("busy", stage) : badge("good", `settled in ${duration(settled - sealed)}`),
  ]);
  const headings = ["No.", "Round", "Chunks", "Chains", "Sealed", "Stage"];
  const body = rows.length ? table(headings, rows) : aside("Every sealed batch is settled.");
  return card("Batches under way", null, element("div", "batches", body));
}

/** @param {Aggregator} aggregator */
function jobs({ jobs, jobCount }) {
  const rows = jobs.map(({ circuit, lease }) =>
    lease ? [circuit, hash(lease.prover), `block ${lease.until}`] : [circuit, badge("warn", "no lease"), ""],
  );
  const body = rows.length ? table(["Circuit", "Prover", "Lease ends"], rows) : aside("No proof is waited for.");
  return card("Proof jobs", badge("plain", `${jobCount} open`), body);
}

/** @type {(token: Token, ...before: Child[]) => HTMLElement} */
const onChain = (token, ...before) => element("span", "", ...before, " ", symbol(token), ` on ${token.chain}`);

/** @param {Reading<Offers>} reading */
function offers(reading) {
  const { value } = reading;
  const rows = (value?.shown ?? []).map(({ leaf, sells, wants, available, rate }) => [
    `${leaf}`,
    onChain(sells, amount(available, sells)),
    rate === null ? onChain(wants, "for") : onChain(wants, amount(rate, sells), " for each"),
  ]);
  return card(
    "Offers",
    null,
    caveat("Offers", reading),
    value && (rows.length ? table(["Leaf", "Sells up to", "Price"], rows) : aside("There is no offer.")),
    value && value.omitted > 0 && aside(`And ${counted(value.omitted, "smaller offer")}.`),
  );
}

/** @param {Network} network */
export function drawActivity(network) {
  const aggregator = network.aggregator.value;
  const cards = aggregator ? [round(aggregator), batches(aggregator), jobs(aggregator)] : [];
  return [...cards, offers(network.offers)];
}
