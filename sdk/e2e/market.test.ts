// Every verb, from a provider's first deposit to its last withdrawal. Nobody here has any LOCK.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";
import { type Handle, NEVER, type Progress, type Step, coinOf, parsePrice, signBundle } from "@lockstep/sdk";
import { type Hex, erc20Abi, pad, toFunctionSelector, toHex } from "viem";
import { formatSs58 } from "../src/address.js";
import { failure, reverted } from "../test/support.js";
import {
  A,
  B,
  clientOn,
  coinHolder,
  command,
  gated,
  held,
  injected,
  lockstep,
  newToken,
  newcomer,
  settle,
  stranger,
  whole,
} from "./devnet.js";

const timeout = 20 * 60_000;

test("a market", { timeout }, async (t) => {
  const [provider, alice, carol, dave] = await Promise.all([newcomer(A, B), newcomer(A), newcomer(A), newcomer(A)]);
  const [send, receive] = await Promise.all([
    newToken(A, "DevPermitToken", alice, carol, dave),
    newToken(B, "DevToken", provider),
  ]);
  const own = { sender: provider.address, key: await lockstep.deriveKey(provider) };
  const carols = { sender: carol.address, key: await lockstep.deriveKey(injected(carol, A)) };
  const bob = stranger().address;
  const transfer = { send, receive, amount: whole(10), to: bob };

  await t.test("a deposit takes an approval of just its amount, where the token has no permit", async () => {
    const plan = await lockstep.planDeposit({ ...own, token: receive, amount: whole(500) });
    assert.equal(plan.allowance, "approval");
    const steps: string[] = [];
    const handle = await lockstep.send(plan, injected(provider, B), { onStep: ({ step }) => void steps.push(step) });
    assert.deepEqual(steps, ["approve", "approving", "invoke", "sent"]);
    const outcomes = await Promise.all([
      lockstep.follow(handle),
      settle(lockstep.planDeposit({ ...carols, token: send, amount: whole(50) }), carol),
    ]);
    assert.deepEqual(
      outcomes.map(({ kind }) => kind),
      ["applied", "applied"],
    );
    const [leaf] = await lockstep.leaves(own.key.owner);
    assert.deepEqual([leaf?.balance, leaf?.account.exit], [whole(500), pad(provider.address).toLowerCase()]);
    const args = [provider.address, B.proxy] as const;
    assert.equal(
      await clientOn(B).readContract({ address: receive.token, abi: erc20Abi, functionName: "allowance", args }),
      0n,
    );
  });

  await t.test("an offer is set, listed and quoted", async () => {
    const price = parsePrice("2", await lockstep.token(receive), await lockstep.token(send));
    const { kind } = await settle(
      lockstep.planOffer({ ...own, sells: receive, wants: send, limit: whole(400), price }),
      provider,
    );
    assert.equal(kind, "applied");
    const offers = await lockstep.offers(receive);
    assert.deepEqual(
      offers.map((x) => [x.owner, x.wants, x.price, x.available]),
      [[own.key.owner, send, price, whole(400)]],
    );
    const { output, minOutput, fee, seconds } = await lockstep.quote({ ...transfer, slippage: 100 });
    assert.deepEqual([output, minOutput], [whole(20), 19_800_000n]);
    assert.ok(fee.gas > 0n && fee.total === fee.prompt + fee.gas && fee.economy <= fee.prompt && seconds > 0);
    assert.equal(await lockstep.most({ sender: alice.address, send, receive }), whole(200));
    assert.equal((await failure("no-offer", lockstep.quote({ ...transfer, amount: whole(201) }))).most, whole(200));
  });

  await t.test("transfers", { concurrency: true }, async (t) => {
    await Promise.all([
      t.test(
        "one from a wallet takes a permit, and is found again from the handle that came before the prompt",
        async () => {
          const [wallet, before] = [injected(alice, A), await held(alice.address, coinOf(A.index))];
          const plan = await lockstep.planTransfer({ ...transfer, sender: alice.address });
          assert.deepEqual(
            [plan.allowance, plan.warnings, plan.payouts],
            ["permit", [], [{ asset: receive, to: bob, amount: whole(20), call: false }]],
          );
          let stored = "";
          const { transaction = "0x" } = await lockstep.send(plan, wallet, {
            onStep: (step) => {
              if (step.step === "invoke") stored = JSON.stringify(step.handle);
            },
          });
          assert.equal(wallet.asked.filter((method) => method === "eth_sendTransaction").length, 1);
          const seen: Progress[] = [];
          const started = Date.now();
          const outcome = await lockstep.follow(JSON.parse(stored) as Handle, { onProgress: (x) => seen.push(x) });
          t.diagnostic(`expected ${plan.seconds} s, took ${Math.round((Date.now() - started) / 1000)} s`);
          assert.deepEqual([outcome.kind, seen.at(-1)?.handle?.transaction], ["paid", transaction]);
          assert.equal(await held(bob, receive), whole(20));
          const spent = (before ?? 0n) - ((await held(alice.address, coinOf(A.index))) ?? 0n);
          assert.ok(spent > plan.fee.amount && spent < plan.fee.amount + 2n * plan.fee.gas);
          for (const reference of [{ chain: A.index, transaction }, seen.at(-1)?.invocation?.id ?? ""]) {
            assert.deepEqual((await lockstep.progress(reference)).outcome, outcome);
          }
          const [sent, received] = await Promise.all([lockstep.history(alice.address), lockstep.history(bob)]);
          assert.deepEqual(
            sent.items.map((x) => x.kind === "invoked" && [x.transaction, x.steps]),
            [[transaction, plan.bundle.steps]],
          );
          assert.deepEqual(
            [received.items.map((x) => [x.kind, x.asset, x.amount]), received.next],
            [[["paid", receive, whole(20)]], undefined],
          );
        },
      ),

      t.test("one from a leaf is paid, and cannot be for more than the leaf has", async () => {
        const request = { ...transfer, ...carols, to: stranger().address };
        assert.equal(
          (await failure("too-much", lockstep.planTransfer({ ...request, amount: whole(51) }))).most,
          whole(50),
        );
        assert.equal((await settle(lockstep.planTransfer(request), carol)).kind, "paid");
        assert.deepEqual([await held(request.to, receive), await lockstep.most(request)], [whole(20), whole(40)]);
      }),

      t.test("a proxy that answers as version 1 does gets an approval and `invoke`, after a warning", async (t) => {
        const later = ["version()", "timers()", "feeFloor()"].map((name) => toFunctionSelector(name));
        const old = await gated(t, A, (method, [call]) => {
          if (method === "eth_call" && later.includes((call as { data: Hex }).data)) throw reverted();
        });
        const plan = await old.planTransfer({ ...transfer, sender: dave.address, to: stranger().address });
        assert.deepEqual([plan.allowance, plan.warnings.map(({ kind }) => kind)], ["approval", ["version-1"]]);
        const handle = await old.send(plan, dave);
        assert.equal((await old.follow(handle)).kind, "paid");
        const { input, value } = await clientOn(A).getTransaction({ hash: handle.transaction ?? "0x" });
        assert.ok(
          input.startsWith(toFunctionSelector("invoke((address,uint128,uint40,uint256[4][],bytes[],bytes,bool))")),
        );
        assert.equal(value, plan.fee.amount);
      }),
    ]);
  });

  await t.test(
    "an offer that goes during the prompt gives a refund, and one that has gone stops the send",
    async () => {
      const plan = () => lockstep.planTransfer({ ...transfer, sender: alice.address });
      const [early, late] = [await plan(), await plan()];
      const slow = injected(alice, A, async (method) => {
        if (method !== "eth_sendTransaction") return;
        assert.equal((await settle(lockstep.planClearOffer({ ...own, sells: receive }), provider)).kind, "applied");
      });
      const { kind, reason, message, payouts } = await lockstep.follow(await lockstep.send(early, slow));
      assert.deepEqual(
        [kind, reason, payouts],
        ["refunded", "NoOffer", [{ asset: send, to: alice.address, amount: whole(10), call: false, paid: true }]],
      );
      assert.match(message, /^Refunded, because the offer has been withdrawn/);
      assert.deepEqual([await held(alice.address, send), await lockstep.offers(receive)], [whole(990), []]);
      await failure("offer-gone", lockstep.send(late, alice));
    },
  );

  await t.test("a bundle of two parties needs both signatures", async () => {
    const leaves = (await Promise.all([lockstep.leaves(own.key.owner), lockstep.leaves(carols.key.owner)])).flat();
    const takes = [own, carols].flatMap(({ key }): Step[] => {
      const leaf = leaves.find(({ account }) => account.owner === key.owner && account.asset.token === send.token);
      assert.ok(leaf);
      return [{ do: "takeFrom", leaf: leaf.index, nonce: leaf.nonce, account: leaf.account, amount: whole(30) }];
    });
    const steps: Step[] = [
      { do: "receive", sender: pad(dave.address), asset: coinOf(A.index), amount: 0n },
      ...takes,
      { do: "pay", to: pad(bob), asset: send, amount: "rest" },
    ];
    const { deployment } = lockstep.network;
    const draft = { bundle: { expiry: NEVER, steps }, signatures: [] };
    assert.deepEqual(
      (await lockstep.dryRun(draft)).map(({ amount }) => amount),
      [whole(60)],
    );
    const half = signBundle(draft, deployment, own.key);
    for (const signed of [draft, half]) {
      assert.equal((await failure("refused", lockstep.planBundle(signed))).reason, "MissingSignature");
    }
    const outcomes = await Promise.all([
      settle(lockstep.planBundle(signBundle(half, deployment, carols.key)), dave),
      settle(lockstep.planWithdraw({ ...own, token: receive, amount: whole(440), via: A.index }), provider),
    ]);
    assert.deepEqual(
      outcomes.map(({ kind }) => kind),
      ["paid", "paid"],
    );
    assert.deepEqual([await held(bob, send), await held(provider.address, receive)], [whole(60), whole(940)]);
  });
});

test("a failed call is told as not paid, and its fallback claims the funds", { timeout }, async () => {
  const user = await newcomer(A);
  const asset = await newToken(A, "DevPermitToken", user);
  const steps: Step[] = [
    { do: "receive", sender: pad(user.address), asset, amount: whole(5) },
    { do: "call", to: pad(stranger().address), asset, amount: "rest", fallback: pad(user.address), data: "0x01" },
  ];
  const bundle = { expiry: (await lockstep.time()) + 6 * 3600, steps };
  const { kind, message } = await settle(lockstep.planBundle({ bundle, signatures: [] }), user);
  assert.equal(kind, "claim");
  assert.match(message, /^Not paid: .* can claim/);
  const claims = async () => (await lockstep.balances(user.address)).items.filter((x) => x.claimable > 0n);
  assert.deepEqual(
    (await claims()).map((x) => [x.token.token, x.claimable]),
    [[asset.token, whole(5)]],
  );

  await failure("lost-address", lockstep.claim(asset, user, { to: asset.token }));
  assert.equal((await failure("too-much", lockstep.claim(asset, user, { amount: whole(6) }))).most, whole(5));
  await lockstep.claim(asset, injected(user, A), { amount: whole(2) });
  assert.equal(await held(user.address, asset), whole(997));
  await lockstep.claim(asset, user);
  assert.deepEqual([await held(user.address, asset), await claims()], [whole(1000), []]);
});

test("a recipient on a Substrate chain is paid, unless its account cannot take the asset", { timeout }, async () => {
  const token = lockstep.tokens().find(({ name }) => name.endsWith(":DELTA"));
  assert.ok(token);
  const users = await Promise.all([newcomer(A), newcomer(A)]);
  const send = await newToken(A, "DevPermitToken", ...users);
  await command("deposit", "1000000units", token.name);
  await command(
    "offer",
    "set",
    "1000000units",
    token.name,
    "--for",
    `${A.name}:${send.token}`,
    "--price",
    "1units",
    "--yes",
  );

  const pay = async (user: (typeof users)[number], amount: bigint, to: string) => {
    const plan = lockstep.planTransfer({ sender: user.address, send, amount, receive: token, to });
    const warned = (await plan).warnings.some(({ kind }) => kind === "absent-recipient");
    const { kind, message } = await settle(plan, user);
    const balance = (await lockstep.balances(to)).items.find((x) => x.token.name === token.name);
    return [warned, kind, message.slice(0, 4), balance?.wallet, balance?.claimable];
  };
  const missing = formatSs58(toHex(randomBytes(32)), 42);
  assert.deepEqual(await Promise.all([pay(users[0], 5000n, coinHolder), pay(users[1], 5000n, missing)]), [
    [false, "paid", "Paid", 5000n, 0n],
    [true, "claim", "Not ", 0n, 5000n],
  ]);
});
