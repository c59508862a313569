import assert from "node:assert/strict";
import { test } from "node:test";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import { type Hex, type TypedDataDefinition, concat, hashTypedData, hexToBytes, parseSignature, toHex } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import type { EvmConfig } from "../src/network.js";
import { deriveKey } from "../src/send/derive.js";
import { ask, checkWallet } from "../src/send/wallet.js";
import { RpcError, failure, fileText, filled, signRequest, walletOf } from "./support.js";

const vector = JSON.parse(fileText("client/wallet-key.json")) as Record<
  "privateKey" | "wallet" | "deployment" | "signature" | "owner",
  Hex
>;
const [account, stranger] = [privateKeyToAccount(vector.privateKey), privateKeyToAccount(filled("07", 32))];
const signing = (sign: (params: unknown[]) => unknown) =>
  walletOf(account, (method, params) => (method === "eth_signTypedData_v4" ? sign(params) : undefined));

test("a key in this process and a wallet both give the command's bundle key", async () => {
  assert.equal(account.address, vector.wallet);
  for (const wallet of [account, walletOf(account)]) {
    assert.equal((await deriveKey(wallet, vector.deployment)).owner, vector.owner);
  }
  assert.notEqual((await deriveKey(account, filled("01", 32))).owner, vector.owner);
});

test("every way of writing the signature gives that key", async () => {
  const { r, s, yParity } = parseSignature(vector.signature);
  const word = (value: bigint) => toHex(value, { size: 32 });
  const forms = [
    concat([r, s, toHex(yParity, { size: 1 })]),
    concat([r, word(secp256k1.Point.Fn.ORDER - BigInt(s)), toHex(28 - yParity)]),
    concat([r, word(BigInt(s) | (BigInt(yParity) << 255n))]),
  ];
  for (const form of forms) {
    const replies = [form, vector.signature];
    assert.equal(
      (
        await deriveKey(
          signing(() => replies.shift()),
          vector.deployment,
        )
      ).owner,
      vector.owner,
    );
  }
});

test("a wallet that signs at random, with another key or as a contract gets no bundle key", async () => {
  const random = (params: unknown[]) => {
    const hash = hexToBytes(hashTypedData(JSON.parse(params[1] as string) as TypedDataDefinition));
    return concat([
      toHex(secp256k1.sign(hash, hexToBytes(vector.privateKey), { prehash: false, extraEntropy: true })),
      "0x1b",
    ]);
  };
  const refusal = async (sign: (params: unknown[]) => unknown) =>
    (await failure("no-bundle-key", deriveKey(signing(sign), vector.deployment))).message;
  assert.match(await refusal(random), /signs differently each time.*can still transfer/);
  assert.match(await refusal((params) => signRequest(stranger, params)), /key of its own address/);
  for (const reply of [filled("ab", 200), filled("00", 65), filled("ff", 65), null]) await refusal(() => reply);
});

test("a wallet's refusals are told apart, and its own words lose their URLs", async () => {
  const thrown = (error: Error) =>
    ask({ request: () => Promise.reject(error) }, "eth_sendTransaction", [], "unsettled");
  await failure("rejected", thrown(new RpcError("no", 4001)));
  await failure("rejected", thrown(new RpcError("User denied transaction signature", -32603)));
  await failure("changed-account", thrown(new RpcError("no", 4100)));
  await failure("wallet", thrown(new RpcError("busy", -32002)));
  // A node's refusal is not the user's, and does not show that nothing was sent.
  await failure("unsettled", thrown(new RpcError("request rejected by the node")));
  const { message } = await failure("unsettled", thrown(new RpcError("timeout at https://node.test/SECRET")));
  assert.doesNotMatch(message, /SECRET/);
});

test("a wallet must be on the account and the chain", async () => {
  const chain = { name: "A", chainId: 5 } as EvmConfig;
  const on = (chainId: Hex, accounts: Hex[]) =>
    walletOf(account, (method) => (method === "eth_chainId" ? chainId : accounts));
  await checkWallet(on("0x5", [account.address]), account.address, chain);
  assert.equal(
    (await failure("wrong-chain", checkWallet(on("0x1", [account.address]), account.address, chain))).chainId,
    5,
  );
  for (const wallet of [on("0x5", []), on("0x5", [stranger.address]), stranger]) {
    await failure("changed-account", checkWallet(wallet, account.address, chain));
  }
});
