import assert from "node:assert/strict";
import { test } from "node:test";
import { fileText } from "./support.js";

test("the manual's example is the one that the end-to-end tests run", () => {
  assert.ok(fileText("docs/sdk.md").includes(fileText("sdk/examples/transfer.ts")));
});
