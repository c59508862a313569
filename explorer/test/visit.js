// Uses the explorer in headless Chromium, as a person would. The operations test runs it against a devnet.
//
//   node visit.js URL VISITS
//
// VISITS is a JSON list of `Visit`. CHROMIUM names the browser, and LOCKSTEP_SCREENSHOTS a directory for pictures.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

/**
 * What to paste into the search field, and the texts that must then appear in each part of the page, by its id.
 * @typedef {{ name: string, paste: string, expect: Record<string, string[]> }} Visit
 */

const LIMIT_MS = 300_000;
const WIDTHS = { desktop: 1200, phone: 360 };

const [url, list] = process.argv.slice(2);
const visits = /** @type {Visit[]} */ (JSON.parse(list));
const onPath = (process.env.PATH ?? "").split(delimiter).map((directory) => join(directory, "chromium"));
const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
assert(executablePath, "install chromium, or set CHROMIUM to its path");

const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
try {
  const page = await browser.newPage();
  /** @type {string[]} */
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => request.url().startsWith(url) || faults.push(`a request to ${request.url()}`));
  page.on("console", (message) => {
    // The browser logs each look-up that finds nothing.
    if (message.type() === "error" && !message.location().url.includes("/api/bundle/")) faults.push(message.text());
  });
  const response = await page.goto(url);
  assert.match(response?.headers()["content-security-policy"] ?? "", /default-src 'none'/);

  for (const { name, paste, expect } of visits) {
    await page.getByRole("searchbox").fill(paste);
    await page.getByRole("button", { name: "Follow" }).click();
    for (const [id, texts] of Object.entries(expect)) {
      for (const text of texts) {
        await page
          .locator(`#${id}`, { hasText: text })
          .waitFor({ timeout: LIMIT_MS })
          .catch(async () => assert.fail(`${name}: no "${text}" in #${id}:\n${await page.innerText("main")}`));
      }
    }
    assert.equal(await page.locator("main img, main script").count(), 0, `${name}: text became markup`);
    for (const [device, width] of Object.entries(WIDTHS)) {
      await page.setViewportSize({ width, height: 800 });
      const directory = process.env.LOCKSTEP_SCREENSHOTS;
      if (directory) await page.screenshot({ path: join(directory, `${name}-${device}.png`), fullPage: true });
      const spilling = await page.evaluate(() =>
        [document.documentElement, ...document.querySelectorAll(".card")]
          .filter((part) => part.scrollWidth > part.clientWidth)
          .map((part) => part.querySelector("h1, h2")?.textContent),
      );
      assert.deepEqual(spilling, [], `${name}: too wide for a ${device}`);
    }
  }
  assert.deepEqual(faults, []);
} finally {
  await browser.close();
}
