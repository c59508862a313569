// Addresses as each kind of chain writes them, and those at which funds are plainly lost.

import { fromBufferToBase58, getSs58AddressInfo } from "@polkadot-api/substrate-bindings";
import { type Address, type Hex, getAddress, hexToBytes, hexToString, pad, slice, toHex } from "viem";
import { COIN, sameHex } from "./bundle/steps.js";
import { LockstepError, plain } from "./errors.js";
import type { ChainConfig, Network } from "./network.js";

/** The SS58 prefix that names no chain. */
const GENERIC = 42;

/** Reads 20 bytes in hex. Mixed case is an EIP-55 checksum, and must be right. */
export function parseEvmAddress(text: string): Address {
  const digits = /^0x([\da-fA-F]{40})$/.exec(text.trim())?.[1];
  if (digits === undefined) {
    throw new LockstepError("bad-address", `${quoted(text)} is not an address: expected 0x and 40 hex digits.`);
  }
  const address = getAddress(`0x${digits.toLowerCase()}`);
  if (/[a-f]/.test(digits) && /[A-F]/.test(digits) && address !== `0x${digits}`) {
    throw new LockstepError("bad-address", `The checksum of 0x${digits} is wrong: look for a typing mistake.`);
  }
  return address;
}

/** Reads an SS58 address, which must have the prefix of the chain that it is for, or the generic one. */
export function parseSs58(text: string, chain: string, prefix: number): Hex {
  const info = getSs58AddressInfo(text.trim());
  if (!info.isValid || info.publicKey.length !== 32) {
    throw new LockstepError("bad-address", `${quoted(text)} is not an SS58 address, which chain ${chain} needs.`);
  }
  // For a prefix of 64 or more, the library gives its two bytes as they are written.
  const raw = info.ss58Format;
  const found = raw < 0x4000 ? raw : ((raw >> 6) & 0xff) | ((raw & 0x3f) << 8);
  if (found !== prefix && found !== GENERIC) {
    throw new LockstepError(
      "wrong-prefix",
      `That address has the SS58 prefix ${found}, and chain ${chain} has ${prefix}. It is for another chain, ` +
        `so ask the recipient for an address on ${chain}.`,
    );
  }
  return toHex(info.publicKey);
}

export const formatSs58 = (address: Hex, prefix: number): string => fromBufferToBase58(prefix)(hexToBytes(address));

/** An EVM address as the 32 bytes that steps carry. */
export const widen = (address: Address): Hex => pad(address).toLowerCase() as Hex;

/** The EVM address, if the first 12 bytes are zero. */
export const narrow = (address: Hex): Address | undefined =>
  BigInt(address) >> 160n === 0n ? getAddress(slice(address, 12)) : undefined;

/** Why nobody could move this token out of an address, as far as that shows with no look at the chain. */
export function lossAt(network: Network, config: ChainConfig, address: Hex, token: Hex): string | undefined {
  const evm = narrow(address);
  if (BigInt(address) === 0n) return "the zero address";
  if (config.genesis) {
    // A runtime does derive accounts by padding a name of its own, such as the treasury's.
    const derived = ["modl", "para", "sibl"].includes(hexToString(slice(address, 0, 4)));
    const padded = evm !== undefined || (BigInt(slice(address, 20)) === 0n && !derived);
    return padded ? "an EVM address padded with zeros, to which nobody has a key" : undefined;
  }
  if (!evm) return "not an EVM address";
  if (BigInt(evm) <= 0xffffn) return "a precompile or a burn address";
  if (sameHex(evm, token)) return "the token's own contract";
  // Whoever pastes the address of another chain's token or proxy has made the same mistake.
  for (const { name, proxy, tokens } of network.chains) {
    if (proxy && sameHex(evm, proxy)) return `the proxy of chain ${name}`;
    const listed = Object.entries(tokens).find(([, other]) => other !== COIN && sameHex(evm, other));
    if (listed) return `the contract of the token ${name}:${listed[0]}`;
  }
  return undefined;
}

export const lost = (what: string): LockstepError =>
  new LockstepError("lost-address", `Funds sent to that address would be lost: it is ${what}.`);

/** What was pasted for an address may be a private key or a phrase, which must not reach a log. */
const quoted = (text: string): string => (text.length > 60 ? "That" : `"${plain(text)}"`);
