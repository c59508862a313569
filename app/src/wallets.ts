// Finds the browser's wallets (EIP-6963), and keeps track of the one that is connected.

import { signal } from "@preact/signals";
import { type AddEthereumChainParameter, type Address, type EIP1193Provider, getAddress, isAddress } from "viem";
import { load, store } from "./storage.ts";
import { plain } from "./text.ts";

export interface Wallet {
  /** Its reverse domain name, which is the same after a reload. */
  id: string;
  name: string;
  icon: string | undefined;
  provider: EIP1193Provider;
}

export interface Connection {
  wallet: Wallet;
  account: Address;
}

const LAST = "lockstep/1/wallet";
const UNKNOWN_CHAIN = 4902;

export const wallets = signal<Wallet[]>([]);
export const connection = signal<Connection | undefined>(undefined);
/** The id of the chain that the wallet is on. */
export const walletChain = signal<number | undefined>(undefined);
/** The account that was connected until the wallet changed it, or locked itself. */
export const formerAccount = signal<Address | undefined>(undefined);

let stopListening = () => {};

function firstAccount(accounts: unknown): Address | undefined {
  const first: unknown = Array.isArray(accounts) ? accounts[0] : undefined;
  return typeof first === "string" && isAddress(first, { strict: false }) ? getAddress(first) : undefined;
}

async function adopt(wallet: Wallet, account: Address) {
  const { provider } = wallet;
  const chainId = Number(await provider.request({ method: "eth_chainId" }));
  const onChain = (id: string) => void (walletChain.value = Number(id));
  const onAccounts = (accounts: unknown) => {
    const [before, now] = [connection.value?.account, firstAccount(accounts)];
    if (now === before) return;
    formerAccount.value = before;
    connection.value = now && { wallet, account: now };
  };
  disconnect();
  provider.on("chainChanged", onChain);
  provider.on("accountsChanged", onAccounts);
  stopListening = () => {
    provider.removeListener("chainChanged", onChain);
    provider.removeListener("accountsChanged", onAccounts);
  };
  store(LAST, wallet.id);
  walletChain.value = chainId;
  connection.value = { wallet, account };
}

export async function connect(wallet: Wallet) {
  const account = firstAccount(await wallet.provider.request({ method: "eth_requestAccounts" }));
  if (!account) throw new Error("the wallet shared no account. Unlock it, and try again");
  await adopt(wallet, account);
}

export function disconnect() {
  stopListening();
  store(LAST, null);
  connection.value = walletChain.value = formerAccount.value = undefined;
}

/** Any script can announce anything, so nothing in it is taken on trust. */
function announced(detail: unknown) {
  const { info, provider } = (detail ?? {}) as { info?: Record<string, unknown>; provider?: EIP1193Provider };
  const { rdns: id, name, icon } = info ?? {};
  if (typeof provider?.request !== "function" || typeof id !== "string" || typeof name !== "string") return;
  if (wallets.value.some((known) => known.provider === provider)) return;
  const picture = typeof icon === "string" && icon.startsWith("data:image/") ? icon : undefined;
  const wallet = { id, name: plain(name) || "A wallet with no name", icon: picture, provider };
  wallets.value = [...wallets.value, wallet];
  // Unlike a request to connect, this never prompts. If it fails, the user connects by hand.
  if (id === load(LAST)) void resume(wallet).catch(() => {});
}

async function resume(wallet: Wallet) {
  const account = firstAccount(await wallet.provider.request({ method: "eth_accounts" }));
  if (account && !connection.value) await adopt(wallet, account);
}

export function discover() {
  addEventListener("eip6963:announceProvider", (event) => announced((event as CustomEvent<unknown>).detail));
  dispatchEvent(new Event("eip6963:requestProvider"));
  // The browsers inside some phone wallets announce nothing.
  const { ethereum } = window as { ethereum?: unknown };
  if (wallets.value.length === 0) announced({ info: { rdns: "injected", name: "Browser wallet" }, provider: ethereum });
}

/** Has the wallet go to a chain, adding it first if it lacks it. Tells whether it is then there. */
export async function switchChain({ provider }: Wallet, chain: AddEthereumChainParameter): Promise<boolean> {
  const there = async () => {
    walletChain.value = Number(await provider.request({ method: "eth_chainId" }));
    return walletChain.value === Number(chain.chainId);
  };
  const go = () => provider.request({ method: "wallet_switchEthereumChain", params: [{ chainId: chain.chainId }] });
  if (await there()) return true;
  try {
    await go();
  } catch (error) {
    // Phone wallets wrap the code.
    const { code, data } = (error ?? {}) as { code?: number; data?: { originalError?: { code?: number } } };
    if (code !== UNKNOWN_CHAIN && data?.originalError?.code !== UNKNOWN_CHAIN) throw error;
    await provider.request({ method: "wallet_addEthereumChain", params: [chain] });
    if (!(await there())) await go();
  }
  return there();
}
