// What goes wrong between the page, the wallet and a chain. These send on a fork of chain A, which no voter watches.

import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { parseEther } from "viem";
import { ALPHA, forkA, fundedKey, held, network, openMarket, withA } from "./devnet.ts";
import { Gate } from "./host.ts";
import { fundedWallet, visit } from "./visitor.ts";

const SEND = "eth_sendTransaction";

/** A user who has filled in a transfer of 10 ALPHA. Her wallet is on another chain, and lacks this one. */
async function onFork(t: TestContext) {
  await openMarket();
  const wallet = await fundedWallet();
  const fork = await forkA(t);
  wallet.chains.clear();
  wallet.chainId = 1;
  const user = await visit(t, { wallet, network: withA(fork.url) });
  const fill = () => user.fill("10", "A:ALPHA", "B:BETA", wallet.address);
  await user.connect();
  await fill();
  return { user, wallet, fork: fork.chain, fill };
}

export function mishaps() {
  test("each rejected prompt and a wallet that stays on a wrong chain get a message, and trying again works", async (t) => {
    const { user, wallet } = await onFork(t);
    await user.review();
    await user.sees("switch to A, sign a permit, and confirm one transaction", user.dialog);
    const reject = async (method: string, button: string) => {
      const prompt = wallet.holdNext(method);
      await user.press(button, user.dialog);
      (await prompt)(false);
      await user.hears("You rejected the request in your wallet");
    };
    await reject("wallet_addEthereumChain", "Confirm");
    wallet.stuck = true;
    await user.press("Try again", user.dialog);
    await user.hears("Your wallet is on another chain. Switch it to A");
    wallet.stuck = false;
    await reject("eth_signTypedData_v4", "Try again");
    await reject(SEND, "Try again");
    await user.inspect("rejected");
    assert.equal(await user.latest.count(), 0);
    await user.confirm("Try again");
    assert.equal(wallet.sent.length, 1);
  });

  test("a rejected connection can be tried again, and a changed account stops the transfer", async (t) => {
    const { user, wallet } = await onFork(t);
    await user.press(/^Wallet 0x/);
    await user.press("Disconnect");
    wallet.rejectNext("eth_requestAccounts");
    await user.press("Connect wallet");
    await user.press("Test Wallet");
    await user.hears("You rejected the request");
    await user.press("Test Wallet");

    await user.review();
    const [first, permit] = [wallet.key, wallet.holdNext("eth_signTypedData_v4")];
    await user.press("Confirm");
    const answer = await permit;
    await wallet.changeAccount(await fundedKey());
    answer(true);
    await user.hears("Your wallet has changed its account since this was prepared");
    await user.press("Start again");
    await user.dialog.waitFor({ state: "hidden" });
    await user.hears(new RegExp(`changed its account from .* to ${wallet.address}`));
    assert.deepEqual(wallet.sent, []);
    await wallet.changeAccount(first);
    await user.review();
  });

  test("24: a reload while the wallet asks, or the transaction waits, finds it; a repeat asks; it can be revoked", async (t) => {
    const { user, wallet, fork, fill } = await onFork(t);
    const repeat = async () => {
      await fill();
      await user.review();
      await user.hears("You already started this same transfer");
      const prompts = wallet.prompts.length;
      await user.dialog.getByRole("button", { name: "Confirm" }).click({ force: true });
      await user.inspect("repeat");
      assert.equal(wallet.prompts.length, prompts);
      await user.press("Cancel");
    };
    await user.review();
    const prompt = wallet.holdNext(SEND);
    await user.press("Confirm");
    const answer = await prompt;
    await user.page.reload();
    await user.hears("If your wallet is still asking, answer it there");
    await repeat();

    // The page never hears the hash of this one.
    answer(true);
    await user.sees("If nobody locks it, you can revoke it", user.latest);
    await user.sees(wallet.sent[0] ?? "no transaction", user.latest);

    await fork.setIntervalMining({ interval: 0 });
    await user.review();
    await user.dialog.getByLabel("Send this one as well").check();
    await user.confirm();
    await user.sees(wallet.sent[1] ?? "no transaction", user.latest);
    await user.page.reload();
    await user.sees(wallet.sent[1] ?? "no transaction", user.latest);
    await repeat();

    await fork.mine({ blocks: 35 });
    await fork.setIntervalMining({ interval: 1 });
    assert.equal(await held(fork, ALPHA, wallet.address), parseEther("980"));
    await user.press("Revoke", user.latest);
    await user.sees("revoked", user.latest.locator(".badge"));

    // The first is revoked from the history, as it would be in another browser.
    await user.page.evaluate(() => localStorage.clear());
    await user.page.reload();
    await user.connect();
    await user.go("Balances");
    await user.card("History").getByText("Sent 10 ALPHA").last().click();
    await user.sees("you can take it back", user.card("History"));
    await user.inspect("revoke");
    await user.press("Revoke", user.card("History"));
    await user.sees("ALPHA on A1,000", user.card("Balances"));
  });

  test("a prompt that is rejected after a reload can be forgotten", async (t) => {
    const { user, wallet, fill } = await onFork(t);
    await user.review();
    const prompt = wallet.holdNext(SEND);
    await user.press("Confirm");
    const answer = await prompt;
    await user.page.reload();
    answer(false);
    await user.press("Forget it");
    await fill();
    await user.review();
    await user.confirm();
    assert.equal(wallet.sent.length, 1);
  });

  test("a silent chain or aggregator is named, hides nothing else, and the page recovers", async (t) => {
    await openMarket();
    const wallet = await fundedWallet();
    const fork = await forkA(t);
    wallet.chains.set(wallet.chainId, fork.url);
    const [chain, aggregator] = [await Gate.before(fork.url), await Gate.before(network.aggregator[0])];
    aggregator.silent = true;
    const user = await visit(t, { wallet, network: { ...withA(chain.url), aggregator: [aggregator.url] } });
    await user.connect();
    await user.fill("10", "A:ALPHA", "B:BETA", wallet.address);
    await user.hears(/aggregator.*Try again/i);
    await user.inspect("silent");
    aggregator.silent = false;
    await user.sees("20 BETA", user.page.getByLabel("Arrives"));
    await user.review();
    await user.confirm();

    chain.silent = true;
    await user.go("Balances");
    await user.hears("goes on without this page");
    await user.sees(/leaves out chain A.*BETA on B/, user.card("Balances"));
    chain.silent = false;
    await user.sees("ALPHA on A990", user.card("Balances"));
    await user.latest.getByText("goes on without this page").waitFor({ state: "hidden" });
  });
}
