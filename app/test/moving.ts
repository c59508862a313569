// Transfers, to their ends.

import assert from "node:assert/strict";
import { test } from "node:test";
import { parseEther, parseUnits } from "viem";
import { generatePrivateKey, privateKeyToAddress } from "viem/accounts";
import {
  A,
  ALPHA,
  B,
  BETA,
  SCARCE,
  coinHolder,
  command,
  held,
  lockstep,
  mint,
  network,
  openMarket,
  provide,
} from "./devnet.ts";
import { SETTLING_MS, type Visitor, fundedWallet, visit } from "./visitor.ts";

const stranger = () => privateKeyToAddress(generatePrivateKey());

async function ends(user: Visitor, as: string) {
  await user.sees(/^(?!on its way|not seen yet)/, user.latest.locator(".badge"), SETTLING_MS);
  assert.equal(await user.latest.locator(".badge").innerText(), as, await user.latest.innerText());
}

export function moving() {
  test("a transfer takes a permit and one transaction, costs what was shown, and outlives a reload", async (t) => {
    await openMarket();
    const [wallet, bob] = [await fundedWallet(), stranger()];
    wallet.firstV = 0;
    const user = await visit(t, { wallet });
    await user.connect();
    await user.fill("100", "A:ALPHA", "B:BETA", bob);
    await user.sees("200 BETA", user.page.getByLabel("Arrives"));
    await user.sees(/Expected timeabout \d/);
    await user.review();
    await user.sees(bob, user.dialog);
    await user.inspect("review");
    const shown = /Whole fee\s+about ([\d.]+) coin/.exec(await user.dialog.innerText())?.[1] ?? "0";
    await user.confirm();
    assert.deepEqual(wallet.prompts, ["eth_requestAccounts", "eth_signTypedData_v4", "eth_sendTransaction"]);

    await user.sees("Run by the aggregator", user.latest.locator(".done"), SETTLING_MS);
    await user.page.reload();
    await user.sees("Sealed in batch", user.latest.locator(".done"), SETTLING_MS);
    await user.fill("25", "A:ALPHA", "B:BETA", bob);
    await user.sees("50 BETA", user.page.getByLabel("Arrives"));
    await user.inspect("send");
    await ends(user, "paid");
    assert.equal(await held(B, BETA, bob), parseUnits("200", 6));
    assert.equal(await held(A, ALPHA, wallet.address), parseEther("900"));
    const cost = parseEther("100") - (await A.getBalance({ address: wallet.address }));
    assert(cost <= (parseEther(shown) * 11n) / 10n && cost >= parseEther(shown) / 2n, `it cost ${cost}, not ${shown}`);

    await user.go("Balances");
    await user.sees("Sent 100 ALPHA on A", user.card("History"));
    await user.sees("ALPHA on A900", user.card("Balances"));
    await user.inspect("balances");
  });

  test("a transfer can be made by keyboard alone, at a phone's width", async (t) => {
    await openMarket();
    const wallet = await fundedWallet();
    const user = await visit(t, { wallet, phone: true });
    const { page } = user;
    const press = async (name: string) => {
      await user.tabTo(page.getByRole("button", { name, exact: true }));
      await page.keyboard.press("Enter");
    };
    await press("Connect wallet");
    await press("Test Wallet");
    await user.dialog.waitFor({ state: "hidden" });
    await user.tabTo(page.getByLabel("Amount"));
    await page.keyboard.type("12.5");
    await press("Use my address");
    await user.sees("25 BETA", page.getByLabel("Arrives"));
    await user.inspect("send-phone");
    await press("Review transfer");
    await user.sees("Your wallet will ask", user.dialog);
    await user.inspect("review-phone");
    await press("Confirm");
    await user.latest.and(page.locator(":focus")).waitFor();
    await user.inspect("stages-phone");
    await ends(user, "paid");
    assert.equal(await held(B, BETA, wallet.address), parseUnits("25", 6));
    await user.go("Balances");
    await user.sees("Received 25 BETA on B", user.card("History"));
    await user.inspect("balances-phone");
  });

  test("a recipient on a Substrate chain is paid", async (t) => {
    const { index, name, tokens } = network.chains[2];
    const [symbol] = Object.keys(tokens);
    const token = `${name}:${symbol}`;
    await command("carol", "deposit", "100", token);
    await command("carol", "offer", "set", "100", token, "--for", `A:${ALPHA}`, "--price", "3", "--yes");
    const [bob, absent] = [coinHolder, await lockstep.formatAddress(generatePrivateKey(), index)];
    const user = await visit(t, { wallet: await fundedWallet() });
    await user.connect();
    await user.fill("10", "A:ALPHA", token, absent);
    await user.review();
    await user.sees("may have no account there", user.dialog);
    await user.press("Cancel");
    await user.fill("10", "A:ALPHA", token, bob);
    await user.review();
    await user.sees(bob, user.dialog);
    await user.confirm();
    await ends(user, "paid");
    await user.go("Balances");
    await user.page.getByText("Look up another address").click();
    await user.page.getByLabel("Address", { exact: true }).fill(bob);
    await user.press("Look up");
    await user.sees(`${symbol} on ${name}30`, user.card("Balances"));
  });

  test("an offer that goes before sending gives a new quote, and one that goes later a refund", async (t) => {
    const [wallet, reprice] = [await fundedWallet(), await provide("A:SCARCE")];
    await mint(A, SCARCE, wallet.address, "10");
    const user = await visit(t, { wallet });
    await user.connect();
    await user.fill("10", "A:SCARCE", "B:BETA", wallet.address);
    await user.review();
    await reprice("1.5");
    await user.press("Confirm");
    await user.hears(/offer/);
    await user.inspect("offer-gone");
    await user.press("Get a new quote");
    await user.sees("Arrives15 BETA", user.dialog);

    const prompt = wallet.holdNext("eth_sendTransaction");
    await user.press("Confirm");
    const answer = await prompt;
    await reprice("1");
    answer(true);
    await ends(user, "refunded");
    await user.inspect("refunded");
    assert.equal(await held(A, SCARCE, wallet.address), parseEther("10"));
  });

  test("25: a payout that becomes a claim is called not paid, and its recipient collects it", async (t) => {
    const [wallet, bob, elsewhere] = [await fundedWallet(), await fundedWallet(), stranger()];
    const user = await visit(t, { wallet });
    await user.connect();
    await user.fill("3", "A:coin", "A:coin", bob.address);
    await user.review();
    // Bob's account turns into one that refuses coins: it delegates (EIP-7702) to the token, which takes none.
    const prompt = wallet.holdNext("eth_sendTransaction");
    await user.press("Confirm");
    const answer = await prompt;
    await A.setCode({ address: bob.address, bytecode: `0xef0100${ALPHA.slice(2)}` });
    answer(true);
    await ends(user, "not paid");
    await user.hears(/^Not paid/);

    await wallet.changeAccount(bob.key);
    await user.latest.getByRole("link", { name: "Balances" }).click();
    await user.sees("3 coin on A", user.card("Claims"));
    await user.inspect("claim");
    await user.page.getByLabel("Pay it to").fill(elsewhere);
    await user.press("Collect");
    await user.hears("Collected 3 coin on A");
    assert.equal(await A.getBalance({ address: elsewhere }), parseEther("3"));
  });
}
