// The providers' page, and the key that it derives.

import assert from "node:assert/strict";
import { test } from "node:test";
import { parseUnits } from "viem";
import { B, GAMMA, fundedKey, held, lockstep, mint } from "./devnet.ts";
import { SETTLING_MS, fundedWallet, visit } from "./visitor.ts";

export function providing() {
  test("a wallet that signs at random gets no key, and can still send", async (t) => {
    const wallet = await fundedWallet();
    wallet.signsAtRandom = true;
    const user = await visit(t, { wallet, phone: true });
    await user.connect();
    await user.go("Provide");
    await user.press("Sign to unlock");
    await user.sees(/sign/, user.page.getByRole("alert"));
    await user.inspect("random-signer-phone");
    assert.equal(new Set(wallet.signatures).size, 2);
    assert.equal(await user.card("Your deposits").count(), 0);
    await user.go("Send");
    await user.fill("1", "A:ALPHA", "A:ALPHA", wallet.address);
    await user.review();
  });

  test("23: a new wallet with no LOCK deposits, offers and withdraws, whichever way it writes v", async (t) => {
    const wallet = await fundedWallet();
    await mint(B, GAMMA, wallet.address, "500");
    const user = await visit(t, { wallet });
    const [{ page }, deposits] = [user, user.card("Your deposits")];
    await user.connect();
    await user.go("Provide");
    await user.inspect("unlock");
    await user.press("Sign to unlock");
    await user.pick("You deposit", "B:GAMMA");
    await page.getByLabel("Amount").fill("500");
    await user.review("deposit");
    await user.sees("switch to B, approve the token, and confirm one transaction", user.dialog);
    await user.confirm();
    await user.sees("500 GAMMA on B", deposits, SETTLING_MS);

    const stored = JSON.stringify(await page.context().storageState({ indexedDB: true }));
    assert(!stored.includes(wallet.signatures[0]?.slice(2, 66) ?? ""), "the signature is stored");
    await page.reload();
    wallet.firstV = 0;
    await user.press("Sign to unlock");
    await user.sees("500 GAMMA on B", deposits);

    await user.press("Offer");
    await user.pick("You give", "B:GAMMA");
    await user.pick("You want", "A:ALPHA");
    await page.getByLabel("Up to").fill("400");
    await page.getByLabel("Price").fill("4");
    await user.review("offer");
    await user.sees("For all of it you get100 ALPHA on A", user.dialog);
    await user.confirm();
    await user.sees("up to 400 GAMMA, at 4 for each ALPHA on A", deposits, SETTLING_MS);
    await user.inspect("provide");
    const { output } = await lockstep.quote({ send: "A:ALPHA", amount: parseUnits("1", 18), receive: "B:GAMMA" });
    assert.equal(output, parseUnits("4", 8));

    await user.press("End this offer");
    await user.sees("Your wallet will ask", user.dialog);
    await user.confirm();
    await deposits.getByText("On offer").waitFor({ state: "hidden", timeout: SETTLING_MS });

    await user.press("Withdraw");
    await user.pick("You withdraw", "B:GAMMA");
    await user.press("Max");
    await user.review("withdrawal");
    await user.confirm();
    await user.sees(/^Withdraw 500 GAMMA on Bpaid/, user.latest, SETTLING_MS);
    assert.equal(await held(B, GAMMA, wallet.address), parseUnits("500", 8));

    await wallet.changeAccount(await fundedKey());
    await user.sees("Sign to unlock");
  });
}
