// One JSON-RPC endpoint, over HTTP or a WebSocket, with a time limit on each request.

import { WebSocket } from "isows";
import { HttpRequestError, TimeoutError } from "viem";
import { getHttpRpcClient } from "viem/utils";
import type { ErrorKind } from "../errors.js";

/** A socket closes after this long without a request, so that it keeps no program alive. */
const IDLE_MS = 5000;

/** An endpoint's failure. Another endpoint may do better. */
export class Fault extends Error {
  /** `kind` is what to report if none does. */
  constructor(
    message: string,
    readonly kind: ErrorKind = "unreachable",
  ) {
    super(message);
  }
}

/** An endpoint's answer that it cannot, or will not, serve one request. */
export class Refusal extends Fault {
  constructor(
    message: string,
    readonly code?: unknown,
    readonly data?: unknown,
  ) {
    super(message);
  }
}

interface Reply {
  id?: unknown;
  result?: unknown;
  error?: { message?: unknown; code?: unknown; data?: unknown } | null;
}

export interface Transport {
  request(method: string, params: unknown[]): Promise<unknown>;
  close(): void;
}

export const connect = (url: string, timeout: number): Transport =>
  url.startsWith("ws") ? new Socket(url, timeout) : http(url, timeout);

function resultOf({ result, error }: Reply): unknown {
  if (error) throw new Refusal(typeof error.message === "string" ? error.message : "an error", error.code, error.data);
  if (result === undefined) throw new Fault("its reply is not JSON-RPC");
  return result;
}

const late = (timeout: number) => new Fault(`no answer in ${timeout / 1000} s`);

function http(url: string, timeout: number): Transport {
  const client = getHttpRpcClient(url, { timeout });
  return {
    async request(method, params) {
      // The library's errors quote the URL, so none of them is passed on.
      const reply = await client.request({ body: { method, params } }).catch((error: unknown) => {
        if (error instanceof TimeoutError) throw late(timeout);
        const status = error instanceof HttpRequestError ? error.status : undefined;
        if (status === undefined) throw new Fault("no connection, or no usable reply");
        throw [400, 413].includes(status) ? new Refusal(`HTTP ${status}`) : new Fault(`HTTP ${status}`);
      });
      return resultOf(reply);
    },
    close: () => undefined,
  };
}

class Socket implements Transport {
  readonly #url: string;
  readonly #timeout: number;
  readonly #waiting = new Map<unknown, (outcome: Reply | Fault) => void>();
  #open: { socket: WebSocket; unsent: string[] } | undefined;
  #idle: ReturnType<typeof setTimeout> | undefined;
  #lastId = 0;

  constructor(url: string, timeout: number) {
    this.#url = url;
    this.#timeout = timeout;
  }

  async request(method: string, params: unknown[]): Promise<unknown> {
    const { socket, unsent } = (this.#open ??= this.#dial());
    const id = ++this.#lastId;
    clearTimeout(this.#idle);
    // A socket that has gone quiet may be half open, so it is not kept.
    const limit = setTimeout(() => this.close(late(this.#timeout)), this.#timeout);
    const outcome = await new Promise<Reply | Fault>((settle) => {
      this.#waiting.set(id, settle);
      const text = JSON.stringify({ jsonrpc: "2.0", id, method, params });
      if (socket.readyState === WebSocket.OPEN) socket.send(text);
      else unsent.push(text);
    });
    clearTimeout(limit);
    this.#waiting.delete(id);
    if (this.#waiting.size === 0 && socket.readyState === WebSocket.OPEN) {
      clearTimeout(this.#idle);
      this.#idle = setTimeout(() => this.close(), IDLE_MS);
    }
    if (outcome instanceof Fault) throw outcome;
    return resultOf(outcome);
  }

  close(fault = new Fault("the connection was closed")): void {
    const socket = this.#open?.socket;
    this.#open = undefined;
    clearTimeout(this.#idle);
    socket?.close();
    for (const settle of this.#waiting.values()) settle(fault);
  }

  #dial() {
    const open = { socket: new WebSocket(this.#url), unsent: [] as string[] };
    const { socket } = open;
    const fail = (cause: string) => {
      if (this.#open === open) this.close(new Fault(cause));
    };
    socket.onopen = () => open.unsent.splice(0).forEach((text) => socket.send(text));
    socket.onerror = socket.onclose = () => fail("no connection");
    socket.onmessage = ({ data }) => {
      try {
        const reply = JSON.parse(String(data)) as Reply;
        this.#waiting.get(reply.id)?.(reply);
      } catch {
        fail("its reply is not JSON-RPC");
      }
    };
    return open;
  }
}
