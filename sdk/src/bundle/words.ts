// The fields that words are packed from. Each is checked, since a value that is too wide would change its neighbour.

import { type Hex, isHex, toHex } from "viem";
import { LockstepError } from "../errors.js";
import { Domain, Fp, hash } from "./poseidon.js";
import type { Account, Asset } from "./steps.js";

export function uint(value: bigint | number, bits: number, name: string): bigint {
  const whole = typeof value === "bigint" || Number.isSafeInteger(value);
  if (!whole || value < 0 || BigInt(value) >> BigInt(bits) !== 0n) {
    throw new LockstepError("input", `The ${name} must be a whole number from 0 to below 2^${bits}.`);
  }
  return BigInt(value);
}

export function bytes(value: Hex, size: number, name: string): bigint {
  if (!isHex(value) || value.length !== 2 + 2 * size) {
    throw new LockstepError("input", `The ${name} must be 0x and ${2 * size} hex digits.`);
  }
  return BigInt(value);
}

export function word(value: Hex, name: string): bigint {
  const number = bytes(value, 32, name);
  if (number >= Fp.ORDER) throw new LockstepError("input", `The ${name} is not below the order of the field.`);
  return number;
}

export const hex32 = (value: bigint): Hex => toHex(value, { size: 32 });

export const bitsOf = (value: bigint, from: number, count: number): bigint =>
  BigInt.asUintN(count, value >> BigInt(from));

/** An address as words carry it: its top 96 bits, and its low 160. */
export function split(address: Hex): { hi: bigint; lo: bigint } {
  const number = bytes(address, 32, "address");
  return { hi: number >> 160n, lo: bitsOf(number, 0, 160) };
}

export const assetWord = ({ chain, token }: Asset): bigint =>
  (uint(chain, 4, "chain") << 160n) | bytes(token, 20, "token");

/** The hash by which an offer names the account to credit. */
export function accountId({ owner, asset, exit }: Account): Hex {
  const { hi, lo } = split(exit);
  return hex32(hash(Domain.account, [word(owner, "owner"), assetWord(asset), lo, hi]));
}
