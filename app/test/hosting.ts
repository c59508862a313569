// Serving the page, and what it does with what it is given.

import assert from "node:assert/strict";
import { test } from "node:test";
import { plain } from "../src/text.ts";
import { A, deployToken, mint, network, setting } from "./devnet.ts";
import { host } from "./host.ts";
import { fundedWallet, visit } from "./visitor.ts";

const MARKUP = '<img src="x" onerror="document.title=1">';

export function hosting() {
  test("the devnet serves the app with no secret, a browser reaches its chains, and it links with the explorer", async (t) => {
    const url = setting("LOCKSTEP_APP_URL");
    assert.doesNotMatch(await (await fetch(`${url}network.json`)).text(), /accounts|seed|privateKey|secretUri/);
    const user = await visit(t, { url, wallet: await fundedWallet() });
    await user.sees("This code has not been audited");
    await user.inspect("start");
    await user.connect();
    await user.fill("1", "A:coin", "A:coin", "");
    await user.sees("Whole fee");
    await user.go("Explorer");
    await user.page.getByRole("link", { name: "Open the app" }).click();
    await user.page.getByRole("button", { name: /^Wallet 0x/ }).waitFor();
  });

  test("the page may talk only to the endpoints that network.json names", async (t) => {
    const [user, other] = [await visit(t), await host(network)];
    await user.sees("Send");
    const reaches = (url: string) =>
      user.page.evaluate(`fetch("${url}", { mode: "no-cors" }).then(() => true, () => false)`);
    assert.deepEqual([await reaches(network.chains[0].rpc[0]), await reaches(other)], [true, false]);
    await assert.rejects(user.page.evaluate("document.body.innerHTML = '<p>'"), /TrustedHTML/);
    user.faults.length = 0;
  });

  test("it says what is wrong with a missing or malformed network.json, and does not run in a frame", async (t) => {
    const user = await visit(t, { url: await host(undefined) });
    await user.hears("cannot use its network.json. The host answers with status 404");
    await (
      await visit(t, { url: await host({ ...network, version: 9 }) })
    ).hears(/cannot use its network.json.*version/);

    const url = await host(network);
    const framing = await visit(t, { url: `${url}licences.txt` });
    await framing.page.evaluate(
      (src) => document.body.append(Object.assign(document.createElement("iframe"), { src })),
      url,
    );
    await framing.page.frameLocator("iframe").getByText("does not run inside another page").waitFor();
  });

  test("a browser with no wallet is told how to get one", async (t) => {
    const user = await visit(t, { phone: true });
    await user.press("Connect wallet");
    await user.sees("This browser has no Ethereum wallet", user.dialog);
    await user.page.keyboard.press("Escape");
    await user.dialog.waitFor({ state: "hidden" });
  });

  test("hostile names stay text, and a token's own symbol never passes for a listed name", async (t) => {
    const wallet = await fundedWallet();
    wallet.name = `\u202eWallet\u0007\u2066 ${MARKUP}`;
    const user = await visit(t, { wallet, phone: true });
    await user.press("Connect wallet");
    assert.equal(await user.dialog.locator("bdi").textContent(), 'Wallet <img src="x" onerror="do…');
    await user.press("Cancel");
    await user.connect();

    for (const symbol of ["ALPHA", `\u202e${MARKUP}`]) {
      const token = await deployToken(A, "DevToken", symbol, 18);
      await mint(A, token, wallet.address, "5");
      await user.fill("5", `A:${token}`, `A:${token}`, wallet.address);
      await user.sees("You have 5 ");
      await user.sees("This token is unlisted");
      await user.review();
      await user.sees(new RegExp(`You send5 unlisted ${token} on A`, "i"), user.dialog);
      assert.doesNotMatch(await user.dialog.innerText(), /ALPHA|img|\u202e/);
      await user.inspect("unlisted-phone");
      await user.press("Cancel");
    }
    assert.equal(await user.page.locator('img[src="x"]').count(), 0);
  });

  test("outside text loses whatever could hide or reorder its neighbours", () => {
    assert.equal(plain("a\u200b\u202eb\u2069\u3164\0c\n\u2028d"), "abc d");
    assert.equal(plain(`e${"\u0301".repeat(50)}`), "e\u0301\u0301");
    assert.equal(plain("😀".repeat(5), 3), "😀😀…");
  });
}
