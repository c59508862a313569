// Mistakes that the page stops before the wallet is asked anything. The numbers are rows of docs/faults.md.

import assert from "node:assert/strict";
import { test } from "node:test";
import { zeroAddress } from "viem";
import { BETA, network, openMarket } from "./devnet.ts";
import { fundedWallet, visit } from "./visitor.ts";

/** The well-known test account Alice, as Kusama writes it. */
const KUSAMA = "HNZata7iMYWmk5RvZRTiAsSDhV8366zq2YGb3tLH5Upf74F";

export function mistakes() {
  test("16, 19: an address that cannot own the funds, or is another chain's, is refused", async (t) => {
    const [wallet, substrate] = [await fundedWallet(), `${network.chains[2].name}:coin`];
    const user = await visit(t, { wallet });
    await user.connect();
    const cases: [string, string, RegExp][] = [
      ["B:BETA", BETA, /token/],
      ["B:BETA", network.chains[1].proxy ?? "", /proxy/],
      ["B:BETA", zeroAddress, /zero|nobody/i],
      ["B:BETA", "0x70997970c51812dc3A010C7d01b50e0d17dc79C8", /checksum/],
      [substrate, wallet.address, /SS58/],
      [substrate, KUSAMA, /\b2\b.*\b42\b|\b42\b.*\b2\b/],
    ];
    const field = user.page.getByLabel("Recipient");
    for (const [receive, to, why] of cases) {
      await user.fill("1", "A:ALPHA", receive, to);
      await user.sees(why, user.page.locator(`[id="${await field.getAttribute("aria-describedby")}"]`));
      await user.press("Review transfer");
      await field.and(user.page.locator(":focus")).waitFor();
      assert.equal(await user.dialog.count(), 0);
    }
    await user.inspect("wrong-prefix");
    assert.deepEqual(wallet.prompts, ["eth_requestAccounts"]);
  });

  test("22: the whole coin balance is refused with the most that can be sent, and that can", async (t) => {
    const wallet = await fundedWallet();
    const user = await visit(t, { wallet });
    await user.connect();
    await user.fill("100", "A:coin", "A:coin", wallet.address);
    await user.press("Review transfer");
    await user.hears(/at most 99\.\d+/i);
    await user.inspect("too-much");
    await user.press(/^Use 99\./, user.dialog);
    await user.review();
    await user.press("Cancel");

    await user.page.getByLabel("Amount").fill("");
    await user.press("Max");
    await user.sees(/^99\./, user.page.getByLabel("Arrives"));
    await user.review();
  });

  test("an amount that is malformed, or that no offer fills, gets a message and a way on", async (t) => {
    await openMarket();
    const user = await visit(t);
    await user.fill("1,5", "A:ALPHA", "B:BETA", "");
    await user.page.getByLabel("Amount").and(user.page.locator('[aria-invalid="true"]')).waitFor();
    await user.page.getByLabel("Amount").fill("900");
    await user.hears(/no offer/i);
    await user.press("Use 500 ALPHA");
    await user.sees("1,000 BETA", user.page.getByLabel("Arrives"));

    await user.page.getByText("Options").click();
    await user.page.getByLabel("in percent").fill("50");
    await user.hears("from 0 to 10");
    await user.page.getByLabel("in percent").fill("0.5");
    await user.sees("At least995 BETA");
  });
}
