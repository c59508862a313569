import assert from "node:assert/strict";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { test } from "node:test";
import { inspect } from "node:util";
import { LockstepError } from "@lockstep/sdk";
import { type Hex, toHex } from "viem";
import { Endpoints, type Rpc } from "../src/chains/endpoints.js";
import { EvmNode, Reverted } from "../src/chains/node.js";
import { Fault, Refusal } from "../src/chains/transport.js";
import { RpcError, failure, filled, serve } from "./support.js";

const PATIENT = 60_000;
const name = (rpc: Rpc) => rpc<string>("name");
const nodeOf = (answer: (params: unknown[]) => unknown) =>
  new EvmNode(<T>(_: string, ...params: unknown[]) => Promise.resolve(params).then(answer) as Promise<T>);

test("a read moves past endpoints that refuse or give nonsense, and then stays", async (t) => {
  const asked: string[] = [];
  const urls = await Promise.all(
    ["refuses", "garbles", "works"].map((kind) =>
      serve(t, () => {
        asked.push(kind);
        if (kind === "refuses") throw new RpcError("Unknown block");
        return kind === "works" ? "0x7" : null;
      }),
    ),
  );
  const endpoints = new Endpoints("chain A", urls, PATIENT);
  const read = () => endpoints.read((rpc) => new EvmNode(rpc).quantity("eth_chainId"));
  assert.deepEqual([await read(), await read()], [7n, 7n]);
  assert.deepEqual(asked, ["refuses", "garbles", "works", "works"]);
});

test("a verdict is not asked of another endpoint", async (t) => {
  let tries = 0;
  const url = await serve(t, () => "");
  const verdict = () => Promise.reject(new LockstepError("refused", `${++tries}`));
  assert.equal((await failure("refused", new Endpoints("chain A", [url, url], PATIENT).read(verdict))).message, "1");
});

test("an endpoint that never answers is given up, over HTTP and over a socket", async (t) => {
  const url = await serve(t, () => new Promise(() => undefined));
  const endpoints = new Endpoints("chain A", [url], 50);
  assert.match((await failure("unreachable", endpoints.read(name))).message, /no answer in 0.05 s/);

  const mute = createServer((socket) => socket.resume());
  await once(mute.listen(0, "127.0.0.1"), "listening");
  t.after(() => mute.close());
  const socket = new Endpoints("the aggregator", [`ws://127.0.0.1:${(mute.address() as AddressInfo).port}`], 50);
  assert.match((await failure("unreachable", socket.read(name))).message, /no answer in 0.05 s/);
});

test("no part of a URL but its host reaches an error", async (t) => {
  const { host } = new URL(await serve(t, () => Promise.reject(new RpcError("bad keys SECRET1 SECRET2 SECRET3"))));
  const closing = createServer((socket) => socket.destroy());
  await once(closing.listen(0, "127.0.0.1"), "listening");
  t.after(() => closing.close());
  const dead = `127.0.0.1:${(closing.address() as AddressInfo).port}`;
  const urls = [
    `http://me:SECRET1@${host}/v3/SECRET2?key=SECRET3`,
    `http://${dead}/SECRET4`,
    `ws://${dead}?key=SECRET5`,
  ];
  const error = await failure("unreachable", new Endpoints("chain A", urls, PATIENT).read(name));
  assert.ok(error.message.includes(`${host}: bad keys`));
  assert.doesNotMatch(inspect(error, { depth: null }), /SECRET/);
});

test("an endpoint whose head has stood still gives way to the next", async (t) => {
  const endpoints = new Endpoints("chain A", [await serve(t, () => "first"), await serve(t, () => "second")], PATIENT);
  t.mock.timers.enable({ apis: ["Date"] });
  const after = (seconds: number, head: number) => {
    t.mock.timers.tick(seconds * 1000);
    endpoints.sawHead(head);
    return endpoints.read(name);
  };
  assert.deepEqual(
    [await after(0, 1), await after(200, 2), await after(100, 2), await after(100, 2)],
    ["first", "first", "first", "second"],
  );
});

test("only a failure of the code is a revert", async () => {
  const run = (error: Error) => nodeOf(() => Promise.reject(error)).run("eth_call");
  assert.deepEqual(await run(new Refusal("execution reverted", 3, "0x12345678")), new Reverted("0x12345678"));
  assert.deepEqual(await run(new Refusal("VM execution error", -32015, "revert")), new Reverted("0x"));
  for (const error of [new Refusal("header not found"), new Fault("HTTP 503")]) await assert.rejects(run(error), error);
});

test("a search of logs reads every block once, within an endpoint's limit on ranges", async () => {
  for (const limit of [1, 300, 10_000, Infinity]) {
    const last = Math.min(100_000, 20 * limit);
    let next = last;
    const node = nodeOf(([filter]) => {
      const { fromBlock, toBlock } = filter as Record<"fromBlock" | "toBlock", Hex>;
      if (Number(toBlock) - Number(fromBlock) >= limit) throw new Refusal("block range too wide");
      assert.equal(toBlock, toHex(next));
      return [];
    });
    for await (const { from } of node.logsBack({ address: filled("11", 20), topics: [] }, 3, last)) next = from - 1;
    assert.equal(next, 2);
  }
});
