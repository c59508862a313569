// Amounts and prices in whole tokens, as people write them. Nothing here rounds.

import { formatUnits } from "viem";
import type { Price } from "./bundle/steps.js";
import { LockstepError, plain } from "./errors.js";
import type { Token } from "./types.js";

/** Ends an amount that counts the smallest unit, and so needs no decimals. */
const UNITS = /\s*units\s*$/;
const PRICE_PLACES = 18;

/** Reads `12.5` as whole tokens, and `125 units` as the smallest unit. */
export function parseAmount(text: string, token: Pick<Token, "name" | "decimals">): bigint {
  const decimals = UNITS.test(text) ? 0 : decimalsOf(token);
  const { digits, places } = decimal(text.replace(UNITS, ""));
  if (places > decimals) throw mistake(text, `is too precise: it may have at most ${decimals} decimals`);
  const units = digits * ten(decimals - places);
  if (units >> 128n !== 0n) throw mistake(text, "is too large: an amount has 128 bits");
  return units;
}

/** The inverse of `parseAmount`. */
export const formatAmount = (units: bigint, { decimals }: Pick<Token, "decimals">): string =>
  decimals === undefined ? `${units} units` : formatUnits(units, decimals);

/** An amount, and the token's name. */
export const showAmount = (units: bigint, token: Token): string => `${formatAmount(units, token)} ${token.name}`;

/** Reads how many whole tokens are sold for one that is wanted: `2.5`, or a fraction such as `1/3`. */
export function parsePrice(text: string, sells: Token, wants: Token): Price {
  const [sold, wanted] = UNITS.test(text) ? [0, 0] : [decimalsOf(sells), decimalsOf(wants)];
  const [above = "", ...below] = text.replace(UNITS, "").split("/");
  const [top, bottom] = [decimal(above), decimal(below.length === 0 ? "1" : below.join("/"))];
  const price = reduce(top.digits * ten(sold + bottom.places), bottom.digits * ten(wanted + top.places));
  if ([price.give, price.per].some((side) => side === 0n || side >> 96n !== 0n)) {
    throw mistake(text, "is zero as a price, or does not fit in two 96-bit numbers");
  }
  return price;
}

/** The inverse of `parsePrice`: a decimal if one is exact, and otherwise a fraction. */
export function formatPrice(price: Price, sells: Token, wants: Token): string {
  if (sells.decimals === undefined || wants.decimals === undefined) return `${price.give}/${price.per} units`;
  const { give, per } = reduce(price.give * ten(wants.decimals), price.per * ten(sells.decimals));
  const scaled = give * ten(PRICE_PLACES);
  return per !== 0n && scaled % per === 0n ? formatUnits(scaled / per, PRICE_PLACES) : `${give}/${per}`;
}

export const min = (first: bigint, ...rest: bigint[]): bigint => rest.reduce((a, b) => (b < a ? b : a), first);

export const max = (first: bigint, ...rest: bigint[]): bigint => rest.reduce((a, b) => (b > a ? b : a), first);

const ten = (power: number) => 10n ** BigInt(power);

const mistake = (text: string, cause: string) => new LockstepError("input", `"${plain(text)}" ${cause}.`);

function decimal(text: string): { digits: bigint; places: number } {
  const [, whole, written = ""] = /^(\d{1,80})(?:\.(\d{1,255}))?$/.exec(text.trim()) ?? [];
  if (whole === undefined) throw mistake(text, "is not a number: write digits and at most one point, as in 1234.5");
  const fraction = written.replace(/0+$/, "");
  return { digits: BigInt(whole + fraction), places: fraction.length };
}

function decimalsOf({ name, decimals }: Pick<Token, "name" | "decimals">): number {
  if (decimals !== undefined) return decimals;
  throw new LockstepError(
    "input",
    `The decimals of ${name} are not known: check its address, or count its smallest unit, as in "1500 units".`,
  );
}

function reduce(give: bigint, per: bigint): Price {
  let [a, b] = [give, per];
  while (b !== 0n) [a, b] = [b, a % b];
  return a === 0n ? { give, per } : { give: give / a, per: per / a };
}
