// A chain's endpoints, tried in turn.

import { LockstepError, isLockstepError, plain } from "../errors.js";
import { Fault, type Transport, connect } from "./transport.js";

/** An endpoint whose head stands still for this long goes to the back of the line. */
const STALL_MS = 120_000;

/** Sends one request to one endpoint. */
export type Rpc = <T>(method: string, ...params: unknown[]) => Promise<T>;

export class Endpoints {
  readonly #name: string;
  /** The one in use comes first. */
  #line: { url: URL; transport: Transport }[];
  #head = { number: -1, since: 0 };

  constructor(name: string, urls: string[], timeout: number) {
    this.#name = name;
    this.#line = urls.map((url) => ({ url: new URL(url), transport: connect(url, timeout) }));
  }

  /**
   * Runs a whole compound read on one endpoint. A `LockstepError` is its verdict. Anything else that it throws, as
   * when a reply cannot be decoded, is that endpoint's fault, and the next is tried.
   */
  async read<T>(task: (rpc: Rpc) => Promise<T>): Promise<T> {
    const faults: { text: string; kind: Fault["kind"] }[] = [];
    for (const endpoint of this.#line) {
      try {
        return await task(<R>(method: string, ...params: unknown[]) => {
          return endpoint.transport.request(method, params) as Promise<R>;
        });
      } catch (error) {
        if (isLockstepError(error)) throw error;
        this.#line = [...this.#line.filter((other) => other !== endpoint), endpoint];
        const fault = error instanceof Fault ? error : new Fault(`an unusable answer (${String(error)})`);
        faults.push({ text: `${endpoint.url.host}: ${plain(redact(fault.message, endpoint.url))}`, kind: fault.kind });
      }
    }
    const kind = faults.find((fault) => fault.kind !== "unreachable")?.kind ?? "unreachable";
    const summary = kind === "unreachable" ? `No endpoint of ${this.#name} answers` : `${this.#name} cannot be used`;
    const causes = faults.map(({ text }) => text).join("; ");
    throw new LockstepError(kind, `${summary.charAt(0).toUpperCase()}${summary.slice(1)} (${causes}).`);
  }

  /** Notes the latest block that a read saw. An endpoint that has stalled still answers, so nothing else moves on. */
  sawHead(number: number): void {
    const stalled = number <= this.#head.number && Date.now() - this.#head.since > STALL_MS;
    if (stalled) this.#line = [...this.#line.slice(1), ...this.#line.slice(0, 1)];
    if (stalled || number > this.#head.number) this.#head = { number, since: Date.now() };
  }

  close(): void {
    for (const { transport } of this.#line) transport.close();
  }
}

/** An endpoint may quote the key in its URL back at us. Parts too short to be a secret would only garble the text. */
function redact(text: string, url: URL): string {
  const written = [url.username, url.password, ...`${url.pathname}${url.search}`.split(/[/?&=]/)];
  const parts = [...written, ...url.searchParams.values()].filter((part) => part.length >= 4);
  return parts.sort((a, b) => b.length - a.length).reduce((rest, part) => rest.replaceAll(part, "…"), text);
}
