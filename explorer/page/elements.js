// The page's building blocks. Every string becomes a text node, so nothing from a chain is ever markup.

/** @import { Token } from "./api.js" */
/** @typedef {Node | string | null | false} Child */
/** @typedef {"good" | "busy" | "warn" | "bad" | "plain"} Tone */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} classes
 * @param {Child[]} children
 */
export function element(tag, classes, ...children) {
  const made = document.createElement(tag);
  if (classes) made.className = classes;
  made.append(...children.filter((child) => child !== null && child !== false));
  return made;
}

/** @type {(tone: Tone, text: string) => HTMLElement} */
export const badge = (tone, text) => element("span", `badge ${tone}`, text);

/** @type {(tone: Tone, ...children: Child[]) => HTMLElement} */
export const notice = (tone, ...children) => element("p", `notice ${tone}`, ...children);

/** @type {(text: string) => HTMLElement} */
export const aside = (text) => element("p", "muted", text);

/** @type {(title: Child, mark: Child, ...body: Child[]) => HTMLElement} */
export const card = (title, mark, ...body) =>
  element("section", "card", element("div", "heading", element("h2", "", title), mark), ...body);

/** @type {(count: number, one: string, many?: string) => string} */
export const counted = (count, one, many = `${one}s`) => `${count} ${count === 1 ? one : many}`;

/**
 * Named values, side by side.
 * @param {[string, Child][]} pairs
 */
export function figures(pairs) {
  const figure = pairs.map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value)));
  return element("dl", "figures", ...figure);
}

/**
 * @param {string[]} headings
 * @param {Child[][]} rows
 */
export function table(headings, rows) {
  const head = element("tr", "", ...headings.map((heading) => element("th", "", heading)));
  const body = rows.map((row) => element("tr", "", ...row.map((cell) => element("td", "", cell))));
  return element("table", "", element("thead", "", head), element("tbody", "", ...body));
}

/**
 * A hash or an address with its middle hidden. Selecting it still copies all of it.
 * @param {string} text
 */
export function hash(text) {
  const middle = element("span", "middle", text.slice(8, -6));
  const made = element("code", "hash", text.slice(0, 8), middle, element("span", "end", text.slice(-6)));
  made.title = text;
  return made;
}

/**
 * A token's symbol. One that the network file does not name could be posing as another, so its address follows.
 * @param {Token} token
 */
export function symbol(token) {
  const name = element("bdi", "symbol", token.symbol || "token");
  name.title = token.address;
  const address = !(token.listed && token.symbol) && hash(token.address);
  const remark = address && element("small", "", token.listed ? " " : " unlisted ", address);
  return element("span", "token", name, remark);
}

/**
 * An exact amount, with its thousands apart. A long one breaks between them.
 * @param {string} text
 * @param {Token} token
 */
export function amount(text, token) {
  const grouped = text.replace(/^\d+/, (whole) => BigInt(whole).toLocaleString("en"));
  const groups = grouped.split(/(?<=,)/).flatMap((group) => [group, element("wbr", "")]);
  return element("span", "", ...groups, token.decimals === null && " units");
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 120) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

/**
 * A Unix time on the viewer's clock, with its date unless that is today.
 * @param {number} time
 */
export function clock(time) {
  const date = new Date(time * 1000);
  const today = date.toDateString() === new Date().toDateString();
  const day = today ? "" : `${date.toLocaleDateString(undefined, { month: "short", day: "numeric" })} `;
  return day + date.toLocaleTimeString(undefined, { hourCycle: "h23" });
}
