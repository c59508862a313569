import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import {
  BundleKey,
  NEVER,
  type Step,
  bundleFrom,
  coinOf,
  digestOf,
  payloadsOf,
  signBundle,
  termsOf,
} from "@lockstep/sdk";
import { hashTerms } from "../src/bundle/terms.js";
import { inFormat1 } from "../src/bundle/v1.js";
import { failure, filled } from "./support.js";
import { blocksOf, bundleVectors, signedOf, vectors } from "./vectors.js";

const { deployment, alice } = vectors;
const keys = ["01", "02", "03"].map((byte) => new BundleKey(filled(byte, 32)));

test("a seed gives the published key and owner", () => {
  const { publicKey, owner } = new BundleKey(alice.seed);
  assert.deepEqual([publicKey, owner], [alice.key, alice.owner]);
});

for (const [name, vector] of bundleVectors) {
  test(`the vector ${name} has its terms, payloads, digest and signature`, () => {
    const { bundle, signatures } = signedOf(vector);
    assert.deepEqual(termsOf(bundle), blocksOf(vector));
    assert.equal(hashTerms(termsOf(bundle)), vector.termsHash);
    assert.deepEqual(payloadsOf(bundle.steps), vector.payloads);
    assert.equal(digestOf(bundle, deployment), vector.digest);
    for (const signature of signatures) {
      const signer = keys.find(({ publicKey }) => signature.startsWith(publicKey.u));
      assert.equal(signer?.sign(vector.digest), signature);
    }
  });
}

test("the vectors have every kind of step", () => {
  assert.equal(new Set(bundleVectors.flatMap(([, x]) => signedOf(x).bundle.steps.map((step) => step.do))).size, 10);
});

test("stray bits, and a payload that is missing or changed, make no bundle", () => {
  const { call } = vectors.bundles;
  const [[head, ...rest], ...later] = blocksOf(call) as [[bigint, bigint, bigint, bigint]];
  assert.equal(bundleFrom([[head | (1n << 225n), ...rest], ...later], call.payloads), undefined);
  assert.equal(bundleFrom(blocksOf(call), []), undefined);
  assert.equal(bundleFrom(blocksOf(call), [filled("00", 33)]), undefined);
  assert.equal(bundleFrom(blocksOf(vectors.format2.bundles.takeFrom), [filled("00", 96)]), undefined);
  assert.equal(bundleFrom([], []), undefined);
});

test("a value that would spill into its neighbour is refused", async () => {
  const take = { do: "take", leaf: 0, nonce: 0, asset: coinOf(0), amount: 1n } as const;
  const bad: Step[] = [
    { ...take, amount: 2n ** 128n },
    { ...take, amount: -1n },
    { ...take, leaf: 2 ** 24 },
    { ...take, leaf: 0.5 },
    { ...take, nonce: 2 ** 32 },
    { ...take, asset: coinOf(16) },
    { do: "pay", to: filled("11", 20), asset: coinOf(0), amount: "rest" },
    { do: "put", to: { owner: filled("ff", 32), asset: coinOf(0), exit: filled("11", 32) }, amount: "rest" },
  ];
  for (const step of bad) await failure("input", () => termsOf({ expiry: 0, steps: [step] }));
  await failure("input", () => termsOf({ expiry: NEVER + 1, steps: [take] }));
  await failure("input", () => termsOf({ expiry: 0, steps: Array<Step>(9).fill(take) }));
});

test("signing offline adds one signature, and refuses a step that names its leaf by number alone", async () => {
  const [key, signed] = [new BundleKey(alice.seed), signedOf(vectors.format2.bundles.takeFrom)];
  assert.deepEqual(signBundle(signBundle({ ...signed, signatures: [] }, deployment, key), deployment, key), signed);
  await failure("input", () => signBundle(signedOf(vectors.bundles.call), deployment, key));
});

test("a step in format 1 keeps its leaf, nonce, asset and amount", () => {
  const older = signedOf(vectors.format2.bundles.takeFrom).bundle.steps.map(inFormat1);
  assert.deepEqual(older[0], signedOf(vectors.bundles.call).bundle.steps[0]);
});

test("a key shows nothing of its secret, and its public fields do not steer a signature", () => {
  const key = new BundleKey(alice.seed);
  const shown = new Set(inspect(key, { showHidden: true }).match(/\w{40,}/g));
  assert.deepEqual(shown, new Set([alice.key.u, alice.key.v, alice.owner]));
  const signature = key.sign(deployment);
  assert.equal(Object.assign(key, { owner: deployment }).sign(deployment), signature);
});
