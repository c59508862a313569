// What the unit and the end-to-end tests share: loopback endpoints, and a wallet that really signs.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import type { TestContext } from "node:test";
import { type ErrorKind, type LockstepError, isLockstepError } from "@lockstep/sdk";
import type { Hex, LocalAccount, TypedDataDefinition } from "viem";

/** Answers one method. What it throws is the reply's error. */
export type Handler = (method: string, params: unknown[]) => unknown;

export class RpcError extends Error {
  constructor(
    message: string,
    readonly code = -32000,
    readonly data?: unknown,
  ) {
    super(message);
  }
}

export const reverted = () => new RpcError("execution reverted", 3);

export const filled = (byte: string, size: number): Hex => `0x${byte.repeat(size)}`;

/** A file of the repository. */
export const fileText = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), "utf8").trim();

/** Serves JSON-RPC until the test ends, and gives the URL. */
export async function serve(t: TestContext, handler: Handler): Promise<string> {
  const server = createServer((request, response) => {
    void json(request).then(async (body) => {
      const { id, method, params } = body as { id: number; method: string; params: unknown[] };
      response.setHeader("content-type", "application/json");
      try {
        response.end(JSON.stringify({ id, result: await handler(method, params) }));
      } catch (error) {
        const { message, code, data } = error as RpcError;
        response.end(JSON.stringify({ id, error: { message, code, data } }));
      }
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** A wallet's provider that signs with an account. `own` answers first, unless it gives `undefined`. */
export function walletOf(account: LocalAccount, own: Handler = () => undefined) {
  const asked: string[] = [];
  const request = async ({ method, params }: { method: string; params: unknown[] }) => {
    asked.push(method);
    const answer = await own(method, params);
    if (answer !== undefined) return answer;
    if (method === "eth_accounts") return [account.address.toLowerCase()];
    if (method === "eth_signTypedData_v4") return signRequest(account, params);
    throw new RpcError("unsupported", 4200);
  };
  return { address: account.address, provider: { request }, asked };
}

export const signRequest = (account: LocalAccount, params: unknown[]) =>
  account.signTypedData(JSON.parse(params[1] as string) as TypedDataDefinition);

/** The error with which something fails, which must be of this kind. */
export async function failure(kind: ErrorKind, work: Promise<unknown> | (() => unknown)): Promise<LockstepError> {
  try {
    await (typeof work === "function" ? work() : work);
  } catch (error) {
    if (!isLockstepError(error, kind)) throw error;
    return error;
  }
  assert.fail(`expected an error of kind ${kind}`);
}
