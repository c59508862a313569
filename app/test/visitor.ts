// A person with a browser and a wallet. Whatever a test does, the page must throw nothing, break none of its own
// policy, and ask no server but its host and the network's endpoints.

import axe from "axe-core";
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { TestContext } from "node:test";
import { type Locator, type Page, chromium } from "playwright-core";
import { A, ALPHA, type NetworkFile, fundedKey, mint, network } from "./devnet.ts";
import { host } from "./host.ts";
import { TestWallet } from "./wallet.ts";

const STEP_MS = 120_000;
/** For what needs the voters, or a proof. */
export const SETTLING_MS = 1_500_000;
const DESKTOP = { viewport: { width: 1100, height: 800 } };
const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true, deviceScaleFactor: 2 };

const onPath = (process.env.PATH ?? "").split(delimiter).map((directory) => join(directory, "chromium"));
const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
assert(executablePath, "install chromium, or set CHROMIUM to its path");
export const browser = await chromium.launch({
  executablePath,
  args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
});

/** A new wallet with coins and 1,000 ALPHA, which is on chain A and knows chain B. */
export async function fundedWallet(): Promise<TestWallet> {
  const wallet = new TestWallet();
  wallet.key = await fundedKey();
  await mint(A, ALPHA, wallet.address, "1000");
  for (const { chainId, rpc } of network.chains) if (chainId) wallet.chains.set(chainId, rpc[0]);
  wallet.chainId = network.chains[0].chainId ?? 0;
  return wallet;
}

interface Visit {
  wallet?: TestWallet;
  network?: NetworkFile;
  /** By default, a host of the test's own. */
  url?: string;
  phone?: boolean;
}

export async function visit(t: TestContext, { wallet, phone, ...where }: Visit = {}): Promise<Visitor> {
  const served = where.network ?? network;
  const url = where.url ?? (await host(served));
  const context = await browser.newContext({ ...(phone ? PHONE : DESKTOP), locale: "en-GB" });
  context.setDefaultTimeout(STEP_MS);
  await wallet?.install(context);
  const page = await context.newPage();
  const visitor = new Visitor(page);
  const hosts = [url, ...served.aggregator, ...served.chains.flatMap(({ rpc }) => rpc)].map(
    (known) => new URL(known).host,
  );
  const asked = (address: string) => hosts.includes(new URL(address).host) || visitor.faults.push(`asked ${address}`);
  page.on("request", (request) => asked(request.url()));
  page.on("websocket", (socket) => asked(socket.url()));
  page.on("pageerror", (error) => visitor.faults.push(error.stack ?? error.message));
  page.on("console", (line) => /Content.Security.Policy|Trusted/.test(line.text()) && visitor.faults.push(line.text()));
  t.after(async () => {
    await context.close();
    assert.deepEqual(visitor.faults, []);
  });
  await page.goto(url);
  return visitor;
}

export class Visitor {
  readonly faults: string[] = [];
  readonly dialog: Locator;
  /** The newest thing that this browser sent. */
  readonly latest: Locator;

  constructor(readonly page: Page) {
    this.dialog = page.getByRole("dialog");
    this.latest = page.getByRole("article").first();
  }

  group = (name: string) => this.page.getByRole("group", { name, exact: true });
  card = (name: string) => this.page.getByRole("region", { name, exact: true });
  go = (name: string) => this.page.getByRole("navigation").getByRole("link", { name }).click();

  async press(name: string | RegExp, within: Locator | Page = this.page) {
    await this.#explained(`no button "${name}"`, within.getByRole("button", { name, exact: true }).click());
  }

  async sees(text: string | RegExp, within = this.page.locator("body"), timeout = STEP_MS) {
    await this.#explained(`no "${text}"`, within.filter({ hasText: text }).first().waitFor({ timeout }));
  }

  /** Sees it where a screen reader would read it out at once. */
  hears = (text: string | RegExp, timeout = STEP_MS) =>
    this.sees(text, this.page.locator("[role=alert], [role=status], [aria-live]"), timeout);

  async #explained(failure: string, waiting: Promise<void>) {
    await waiting.catch(async () =>
      assert.fail(`${failure} in:\n${await this.page.innerText("body")}\n${this.faults.join("\n")}`),
    );
  }

  async connect() {
    await this.press("Connect wallet");
    await this.dialog.getByRole("button", { name: /Wallet/ }).click();
    await this.dialog.waitFor({ state: "hidden" });
  }

  /** Picks `CHAIN:TOKEN` in a group of fields. */
  async pick(group: string, name: string) {
    const [chain, token = ""] = name.split(":");
    const [fields, unlisted] = [this.group(group), token.startsWith("0x")];
    await fields.getByLabel("Chain").selectOption({ label: chain });
    await fields.getByLabel("Token", { exact: true }).selectOption({ label: unlisted ? "Another token…" : token });
    if (unlisted) await fields.getByLabel("Token address").fill(token);
  }

  async fill(amount: string, send: string, receive: string, to: string) {
    await this.pick("From", send);
    await this.pick("To", receive);
    await this.page.getByLabel("Amount").fill(amount);
    await this.page.getByLabel("Recipient").fill(to);
  }

  async review(noun = "transfer") {
    await this.press(`Review ${noun}`);
    await this.sees("Your wallet will ask", this.dialog);
  }

  /** Confirms, and waits until the transaction is sent. */
  async confirm(button = "Confirm") {
    await this.press(button, this.dialog);
    await this.#explained("it was not sent", this.dialog.waitFor({ state: "hidden" }));
  }

  /** Presses Tab until the focus is on this. */
  async tabTo(target: Locator) {
    for (let presses = 0; !(await target.evaluate((part) => part === document.activeElement)); presses++) {
      assert(presses < 40, `the keyboard cannot reach ${target.toString()}`);
      await this.page.keyboard.press("Tab");
    }
  }

  /** Checks the page as it is now for width and for accessibility, in light and dark, and takes its pictures. */
  async inspect(name: string) {
    const { page } = this;
    await page.evaluate(axe.source);
    for (const colorScheme of ["dark", "light"] as const) {
      await page.emulateMedia({ colorScheme });
      const directory = process.env.LOCKSTEP_SCREENSHOTS;
      const fullPage = (await this.dialog.count()) === 0;
      if (directory) await page.screenshot({ path: join(directory, `${name}-${colorScheme}.png`), fullPage });
      const { violations } = await page.evaluate<axe.AxeResults>(
        "axe.run({ preload: false, resultTypes: ['violations'] })",
      );
      const found = violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
      assert.deepEqual(found, [], `${name} in ${colorScheme}`);
    }
    const spilling = await page
      .locator("html, .card, dialog")
      .evaluateAll((parts) =>
        parts.filter((part) => part.scrollWidth > part.clientWidth).map((part) => part.textContent),
      );
    assert.deepEqual(spilling, [], `${name} is too wide`);
  }
}
