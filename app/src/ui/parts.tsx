// The page's building blocks. Every string becomes a text node, so nothing from outside is ever markup.

import { type Asset, type Token, formatAmount } from "@lockstep/sdk";
import type { ComponentChildren } from "preact";
import { useId } from "preact/hooks";
import { chainName, listedName, tokenAddress } from "../network.ts";
import { explain } from "../problems.ts";

export type Tone = "good" | "busy" | "warn" | "bad" | "plain";
type Parent = { children?: ComponentChildren };

export const Badge = ({ tone, children }: Parent & { tone: Tone }) => <span class={`badge ${tone}`}>{children}</span>;

export const Notice = ({ tone, children }: Parent & { tone: Tone }) => <p class={`notice ${tone}`}>{children}</p>;

/** A place whose changes a screen reader reads out. It must be there before they come. */
export const Live = ({ children }: Parent) => (
  <div class="live stack" role="status">
    {children}
  </div>
);

/** A failure, with a way on. */
export function Problem({ error, retry, children }: Parent & { error: unknown; retry?: () => void }) {
  if (!error) return null;
  return (
    <p class="notice bad" role="alert">
      {explain(error)} {children || (retry && <Link onClick={retry}>Try again</Link>)}
    </p>
  );
}

export const Link = ({ onClick, children }: Parent & { onClick: () => void }) => (
  <button type="button" class="link" onClick={onClick}>
    {children}
  </button>
);

/** A busy button is not disabled, since that would drop the keyboard's focus. */
export function Button(props: Parent & { onClick: () => void; busy?: boolean; primary?: boolean }) {
  const { onClick, busy, primary, children } = props;
  return (
    <button
      type="button"
      class={primary ? "primary" : undefined}
      aria-disabled={busy}
      onClick={() => busy || onClick()}
    >
      {children}
    </button>
  );
}

export function Card({ title, mark, children }: Parent & { title: string; mark?: ComponentChildren }) {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <div class="heading">
        <h2 id={id}>{title}</h2>
        {mark}
      </div>
      {children}
    </section>
  );
}

export const Facts = ({ children }: Parent) => <dl class="facts">{children}</dl>;

export const Fact = ({ name, children }: Parent & { name: string }) => (
  <div>
    <dt>{name}</dt>
    <dd>{children}</dd>
  </div>
);

/** A hash or an address with its middle hidden. Selecting it still copies all of it. */
export const Hash = ({ text }: { text: string }) => (
  <code class="hash" title={text}>
    {text.slice(0, 8)}
    <span class="middle">{text.slice(8, -6)}</span>
    <span class="end">{text.slice(-6)}</span>
  </code>
);

/** A token's listed name, or else its address. With `on`, its chain too. */
export function Name({ asset, on }: { asset: Asset; on?: boolean }) {
  const name = listedName(asset);
  return (
    <span class="token">
      {name ? (
        <bdi>{name}</bdi>
      ) : (
        <>
          unlisted <Hash text={tokenAddress(asset)} />
        </>
      )}
      {on && (
        <>
          {" on "}
          <bdi>{chainName(asset.chain)}</bdi>
        </>
      )}
    </span>
  );
}

/** An amount with its thousands apart. `round` keeps its whole part, and four more digits that matter. */
export function figure(units: bigint, token: Token, round?: "up" | "down"): string {
  const digits = units.toString().length;
  const step = 10n ** BigInt(round ? Math.max(0, Math.min(digits, token.decimals ?? 0) - 4) : 0);
  const rounded = ((units + (round === "up" ? step - 1n : 0n)) / step) * step;
  const text = token.decimals === undefined ? `${units} units of` : formatAmount(rounded, token);
  return text.replace(/^\d+/, (whole) => BigInt(whole).toLocaleString("en"));
}

export const Amount = ({
  units,
  token,
  on,
  round,
}: {
  units: bigint;
  token: Token;
  on?: boolean;
  round?: "up" | "down";
}) => (
  <>
    {figure(units, token, round)} <Name asset={token} on={on} />
  </>
);

/** A token, and an amount of it, as text for a title that is stored. */
export const named = (asset: Asset) =>
  `${listedName(asset) ?? `unlisted ${tokenAddress(asset)}`} on ${chainName(asset.chain)}`;
export const spelled = (units: bigint, token: Token) => `${figure(units, token)} ${named(token)}`;
