// The network that the page's host chose, and the names that it gives to chains and tokens.

import { type Asset, Lockstep, LockstepError, type Token, type Wallet, coinOf } from "@lockstep/sdk";
import { toHex } from "viem";
import { plain } from "./text.ts";
import { type Connection, switchChain } from "./wallets.ts";

/** Set once, before anything is drawn. */
export let lockstep: Lockstep;

export async function openNetwork() {
  const response = await fetch("network.json", { cache: "no-cache", signal: AbortSignal.timeout(30_000) });
  if (!response.ok) throw new Error(`the host answers with status ${response.status}`);
  lockstep = new Lockstep(await response.json());
  const { aggregator, chains } = lockstep.network;
  if (senderChains().length === 0) throw new Error("it names no EVM chain");
  // A second policy can only narrow the first, and nothing can take it back.
  const origins = [...aggregator, ...chains.flatMap((chain) => chain.rpc)].map((url) => new URL(url).origin);
  const content = `connect-src ${origins.join(" ")}`;
  document.head.append(
    Object.assign(document.createElement("meta"), { httpEquiv: "Content-Security-Policy", content }),
  );
}

/** The explorer's address, if the host names one. */
export const explorer = document.querySelector<HTMLMetaElement>('meta[name="explorer"]')?.content;

const config = (chain: number) => lockstep.network.chains.find(({ index }) => index === chain);

/** The chains that a browser wallet can send from. */
export const senderChains = () => lockstep.network.chains.filter((chain) => chain.chainId !== undefined);

export const chainName = (chain: number) => plain(config(chain)?.name ?? `number ${chain}`);
export const chainId = (chain: number) => config(chain)?.chainId;

/** The name that the network file gives a token. A token's own symbol is never read: anyone can make one with any. */
export function listedName(asset: Asset): string | undefined {
  const { name } = lockstep.describe(asset);
  const own = name.slice(name.indexOf(":") + 1);
  return own.startsWith("0x") ? undefined : plain(own);
}

/** A token's address, as its chain writes it. */
export const tokenAddress = (asset: Asset) => lockstep.describe(asset).name.replace(/^.*:/, "");

/** A token with its decimals if its chain tells them, and else one that shows in its smallest unit. */
export const tokenOrUnits = (asset: Asset): Promise<Token> =>
  lockstep.token(asset).catch(() => lockstep.describe(asset));

/** The connected wallet as the SDK takes it. */
export const signer = ({ wallet, account }: Connection): Wallet => ({ provider: wallet.provider, address: account });

/** Brings the wallet to a chain. */
export async function signerOn(chain: number, connection: Connection): Promise<Wallet> {
  const { chainId: id, rpc = [] } = config(chain) ?? {};
  if (id === undefined) throw new LockstepError("input", `a browser wallet cannot send on chain ${chainName(chain)}`);
  const coin = listedName(coinOf(chain)) ?? "coin";
  const there = await switchChain(connection.wallet, {
    chainId: toHex(id),
    chainName: chainName(chain),
    // Wallets take only a short symbol, and 18 decimals.
    nativeCurrency: { name: coin, symbol: coin.toUpperCase().slice(0, 6), decimals: 18 },
    rpcUrls: rpc.filter((url) => url.startsWith("http")),
  });
  if (!there) throw new LockstepError("wrong-chain", "the wallet did not switch", { chainId: id });
  return signer(connection);
}
