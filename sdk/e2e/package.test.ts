import assert from "node:assert/strict";
import { copyFileSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { coinOf } from "@lockstep/sdk";
import { parseEther } from "viem";
import { fileText } from "../test/support.js";
import { A, B, held, lockstep, networkFile, newToken, newcomer, run, settle, stranger, whole } from "./devnet.js";

const sdk = join(import.meta.dirname, "..");

test(
  "the packed package type-checks and runs the example, outside the checkout",
  { timeout: 20 * 60_000 },
  async (t) => {
    const cwd = mkdtempSync(join(tmpdir(), "lockstep-sdk-"));
    t.after(() => rmSync(cwd, { recursive: true }));
    const [provider, user] = await Promise.all([newcomer(B), newcomer(A)]);
    const token = await newToken(B, "DevPermitToken", provider);

    const build = async () => {
      await run("npm", ["pack", "--silent", "--pack-destination", cwd], { cwd: sdk });
      const [archive = ""] = readdirSync(cwd);
      const pinned = JSON.parse(fileText("sdk/package.json")) as Record<
        "dependencies" | "devDependencies",
        Record<string, string>
      >;
      const { typescript, "@types/node": types } = pinned.devDependencies;
      const dependencies = {
        "@lockstep/sdk": `file:${archive}`,
        viem: pinned.dependencies.viem,
        typescript,
        "@types/node": types,
      };
      writeFileSync(join(cwd, "package.json"), JSON.stringify({ type: "module", dependencies }));
      copyFileSync(join(sdk, "examples/transfer.ts"), join(cwd, "transfer.ts"));
      await run("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund"], { cwd });
      const strict = ["--strict", "--skipLibCheck", "--module", "nodenext", "--types", "node"];
      await run(join(cwd, "node_modules/.bin/tsc"), [...strict, "transfer.ts"], { cwd });
    };
    const provide = async () => {
      const own = { sender: provider.address, key: await lockstep.deriveKey(provider) };
      await settle(lockstep.planDeposit({ ...own, token, amount: whole(100) }), provider);
      const price = { give: whole(10), per: parseEther("1") };
      await settle(
        lockstep.planOffer({ ...own, sells: token, wants: coinOf(A.index), limit: whole(100), price }),
        provider,
      );
    };
    await Promise.all([build(), provide()]);

    const { address } = stranger();
    const args = ["transfer.js", networkFile, "1.5", `${A.name}:coin`, `${B.name}:${token.token}`, address];
    const { stdout } = await run(process.execPath, args, { cwd, env: { PRIVATE_KEY: user.privateKey } });
    assert.match(stdout, /^Paid 15 /m);
    assert.equal(await held(address, token), whole(15));
  },
);
