// Asking a wallet, and reading its answers.

import {
  type Address,
  type Hex,
  type TypedDataDefinition,
  getTypesForEIP712Domain,
  isHex,
  recoverAddress,
  hashTypedData,
  serializeTypedData,
  slice,
} from "viem";
import { sameHex } from "../bundle/steps.js";
import { hex32 } from "../bundle/words.js";
import { type ErrorKind, LockstepError, plain } from "../errors.js";
import type { EvmConfig } from "../network.js";
import type { Provider, Wallet } from "../types.js";

/** The order of secp256k1's group. */
const ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;

/** The codes of EIP-1193 and EIP-1474 by which a wallet says that it did nothing. */
const DECLINED: Partial<Record<number, [ErrorKind, string]>> = {
  4001: ["rejected", "You turned the request down in the wallet."],
  4100: ["changed-account", "The wallet no longer lets this page use the account. Connect it again."],
  4200: ["wallet", "The wallet does not support this request."],
  [-32002]: ["wallet", "The wallet already has a request open. Answer that one first."],
  [-32601]: ["wallet", "The wallet does not support this request."],
};

/** `otherwise` is the kind of any failure that the wallet does not explain. */
export async function ask(provider: Provider, method: string, params: unknown[], otherwise: ErrorKind = "wallet") {
  try {
    return await provider.request({ method, params } as never);
  } catch (error) {
    const { code, message, details } = Object(error) as Partial<Record<string, unknown>>;
    // viem's own message quotes the request and the URL, and keeps the wallet's words in `details`.
    const words = [details, message].find((text) => typeof text === "string") ?? "";
    // Some wallets, and bridges to them, give a rejection another code.
    const rejected = /\buser (has )?(rejected|denied|declined|cancell?ed)|(rejected|declined) by (the )?user/i.test(
      words,
    );
    const [kind, text] = DECLINED[rejected ? 4001 : Number(code)] ?? [
      otherwise,
      `The wallet failed: "${plain(words.replace(/\b(https?|wss?):\/\/\S+/g, "a URL"))}".`,
    ];
    throw new LockstepError(kind, text);
  }
}

export async function chainIdOf(provider: Provider): Promise<number> {
  return Number(await ask(provider, "eth_chainId", []));
}

/** Refuses a wallet that is not on this account and, if one is given, this chain. The user can switch at any time. */
export async function checkWallet(wallet: Wallet, sender: Address, chain?: EvmConfig): Promise<void> {
  const accounts = "provider" in wallet ? await ask(wallet.provider, "eth_accounts", []) : [wallet.address];
  const offered = Array.isArray(accounts) && accounts.some((account) => isHex(account) && sameHex(account, sender));
  if (!offered || !sameHex(wallet.address, sender)) {
    throw new LockstepError("changed-account", `The wallet is locked, or no longer on the account ${sender}.`);
  }
  if (chain && "provider" in wallet && (await chainIdOf(wallet.provider)) !== chain.chainId) {
    const { name, chainId } = chain;
    throw new LockstepError("wrong-chain", `The wallet is on another chain. Switch it to ${name} (id ${chainId}).`, {
      chainId,
    });
  }
}

/**
 * A typed signature in its one canonical form: low `s`, and `v` 27 or 28. It is `undefined` unless the wallet's own
 * key made it. Wallets write `v` in several ways, so it is found by recovery and not read.
 */
export async function signTyped(wallet: Wallet, data: TypedDataDefinition) {
  const types = { EIP712Domain: getTypesForEIP712Domain({ domain: data.domain }), ...data.types };
  const signature =
    "provider" in wallet
      ? await ask(wallet.provider, "eth_signTypedData_v4", [wallet.address, serializeTypedData({ ...data, types })])
      : await wallet.signTypedData(data);
  if (!isHex(signature) || ![130, 132].includes(signature.length)) return undefined;
  // The short form of EIP-2098 keeps the parity in the top bit of `s`.
  const given = BigInt.asUintN(signature.length === 130 ? 255 : 256, BigInt(slice(signature, 32, 64)));
  if (given >= ORDER) return undefined;
  const [r, s]: [Hex, Hex] = [slice(signature, 0, 32), hex32(given > ORDER / 2n ? ORDER - given : given)];
  const hash = hashTypedData(data);
  for (const yParity of [0, 1]) {
    const signer = await recoverAddress({ hash, signature: { r, s, yParity } }).catch(() => undefined);
    if (signer && sameHex(signer, wallet.address)) return { r, s, v: 27 + yParity };
  }
  return undefined;
}
