// Uses the app in one headless Chromium, as people would. `make app-test` runs this against a new devnet.
//
//   LOCKSTEP_NETWORK                  the network.json of a devnet with a Substrate chain
//   LOCKSTEP_APP_URL                  where that devnet serves the app
//   LOCKSTEP_BIN, LOCKSTEP_ANVIL      the command and anvil, unless they are on the path
//   CHROMIUM                          likewise the browser
//   LOCKSTEP_SCREENSHOTS              a directory for pictures, if any are wanted

import { after, describe } from "node:test";
import { lockstep } from "./devnet.ts";
import { hosting } from "./hosting.ts";
import { mishaps } from "./mishaps.ts";
import { mistakes } from "./mistakes.ts";
import { moving } from "./moving.ts";
import { providing } from "./providing.ts";
import { browser } from "./visitor.ts";

describe("hosting", hosting);
describe("mistakes", mistakes);
describe("mishaps", mishaps);
// These wait for proofs. Side by side, they share batches.
describe("on the real chains", { concurrency: true }, () => {
  moving();
  providing();
});
after(async () => {
  lockstep.close();
  await browser.close();
});
