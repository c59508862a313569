// What is around every page.

import { signal } from "@preact/signals";
import { useEffect } from "preact/hooks";
import icon from "../../../explorer/page/icon.svg";
import { explorer, lockstep } from "../network.ts";
import { Balances } from "../pages/balances.tsx";
import { History } from "../pages/history.tsx";
import { Liquidity } from "../pages/liquidity.tsx";
import { Provide } from "../pages/provide.tsx";
import { HowItWorks, Send } from "../pages/send.tsx";
import { Activity } from "./activity.tsx";
import { AccountNotice, WalletButton } from "./connect.tsx";
import { Hash, Notice } from "./parts.tsx";
import { Reviewing } from "./review.tsx";

// The page is named after the `#`, so that a host needs no rules for paths.
const SEND = { href: "#/", title: "Send", Main: Send, Side: HowItWorks };
const PAGES = [
  SEND,
  { href: "#/balances", title: "Balances", Main: Balances, Side: History },
  { href: "#/provide", title: "Provide", Main: Provide, Side: Liquidity },
];

const place = signal(location.hash);
addEventListener("hashchange", () => {
  place.value = location.hash;
  document.querySelector("main")?.focus({ preventScroll: true });
});

export const Title = () => (
  <h1>
    <img src={icon} alt="" width={28} height={28} /> Lockstep
  </h1>
);

export function Shell() {
  const page = PAGES.find(({ href }) => href === place.value) ?? SEND;
  useEffect(() => void (document.title = `${page.title} · Lockstep`), [page]);
  return (
    <>
      <header>
        <Title />
        <nav>
          {PAGES.map(({ href, title }) => (
            <a key={href} href={href} aria-current={href === page.href ? "page" : undefined}>
              {title}
            </a>
          ))}
          {explorer && <a href={explorer}>Explorer</a>}
        </nav>
        <WalletButton />
      </header>
      <main tabIndex={-1} aria-label={page.title}>
        <Notice tone="plain">
          <strong>This code has not been audited.</strong> Use only funds that you can afford to lose.
        </Notice>
        <AccountNotice />
        <div class="columns">
          <div class="stack">
            <page.Main />
          </div>
          <div class="stack side">
            <Activity />
            <page.Side />
          </div>
        </div>
        <Reviewing />
      </main>
      <footer>
        <p>
          Deployment <Hash text={lockstep.network.deployment} /> · <a href="network.json">network.json</a> ·{" "}
          <a href="licences.txt">Licences</a>
        </p>
      </footer>
    </>
  );
}
