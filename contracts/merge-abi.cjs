#!/usr/bin/env node
// Prints the ABI of a proxy's address, given those of Proxy, Desk and IProxy.
// Neither half can inherit the whole interface, so this checks in the compiler's place that they serve it.
const fs = require("node:fs");

const [proxy, desk, promised] = process.argv.slice(2).map((path) => JSON.parse(fs.readFileSync(path, "utf8")));
const types = (list = []) => `(${list.map((x) => (x.components ? types(x.components) : "") + x.type)})`;
const key = (item) => `${item.type} ${item.name ?? ""}${types(item.inputs)}`;
// A pure function keeps the promise of a view.
const shape = (item) => `${types(item.outputs)} ${item.stateMutability?.replace("pure", "view")}`;

function fail(problem) {
  console.error(problem);
  process.exit(1);
}

// The fallback only leads to the desk, and the receive only refuses.
const offered = proxy.filter((item) => item.type !== "fallback" && item.type !== "receive");
const served = new Map(offered.map((item) => [key(item), item]));
for (const item of desk.filter((item) => item.type !== "constructor")) {
  if (item.type === "function" && served.has(key(item))) fail(`Proxy hides the desk's ${key(item)}`);
  served.set(key(item), item);
}
for (const item of promised) {
  const found = served.get(key(item));
  if (!found) fail(`neither Proxy nor Desk has IProxy's ${key(item)}`);
  if (shape(found) !== shape(item)) fail(`${key(item)} differs from IProxy's`);
}
console.log(JSON.stringify([...served.keys()].sort().map((name) => served.get(name)), null, 2));
