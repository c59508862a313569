// ERC-2612, for the tokens that really have it.

import { type Address, type TypedDataDomain, domainSeparator, keccak256, parseAbi, stringToHex } from "viem";
import type { EvmNode } from "../chains/node.js";

const abi = parseAbi([
  "function DOMAIN_SEPARATOR() view returns (bytes32)",
  "function PERMIT_TYPEHASH() view returns (bytes32)",
  "function nonces(address owner) view returns (uint256)",
  "function name() view returns (string)",
  "function version() view returns (string)",
  "function eip712Domain() view returns (bytes1, string, string, uint256, address, bytes32, uint256[])",
]);

export const permitTypes = {
  Permit: [
    { name: "owner", type: "address" },
    { name: "spender", type: "address" },
    { name: "value", type: "uint256" },
    { name: "nonce", type: "uint256" },
    { name: "deadline", type: "uint256" },
  ],
} as const;

const TYPE_HASH = keccak256(stringToHex(`Permit(${permitTypes.Permit.map((x) => `${x.type} ${x.name}`).join(",")})`));

export interface PermitTerms {
  domain: TypedDataDomain;
  nonce: bigint;
}

/**
 * What an owner's permit must name, if the token's own separator confirms it. The chain and the contract in the domain
 * are ours, never the token's word: otherwise it could have the user sign a permit for another token.
 */
export async function permitTerms(
  node: EvmNode,
  chainId: number,
  token: Address,
  owner: Address,
): Promise<PermitTerms | undefined> {
  const separator = await node.tryView(token, abi, "DOMAIN_SEPARATOR");
  if (separator === undefined) return undefined;
  const [nonce, typeHash, declared, name, version, isContract] = await Promise.all([
    node.tryView(token, abi, "nonces", [owner]),
    node.tryView(token, abi, "PERMIT_TYPEHASH"),
    node.tryView(token, abi, "eip712Domain"),
    node.tryView(token, abi, "name"),
    node.tryView(token, abi, "version"),
    node.isContract(owner),
  ]);
  // DAI's permit has other fields.
  if (nonce === undefined || isContract || (typeHash ?? TYPE_HASH) !== TYPE_HASH) return undefined;
  const domain = [declared?.[2] ?? version ?? "1", "2", undefined]
    .map((guess) => ({
      name: declared?.[1] ?? name ?? "",
      ...(guess === undefined ? {} : { version: guess }),
      chainId,
      verifyingContract: token,
    }))
    .find((candidate) => domainSeparator({ domain: candidate }) === separator);
  return domain && { domain, nonce };
}
