// A wallet for the tests. Its keys and its state are in Node, so like a real one it outlives the page, and it really
// signs and sends. The page gets only an EIP-6963 provider that forwards to it.

import type { BrowserContext } from "playwright-core";
import {
  type Hex,
  type TypedDataDefinition,
  concat,
  createPublicClient,
  createWalletClient,
  hashTypedData,
  hexToBytes,
  http,
  toHex,
} from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { secp256k1 } from "@noble/curves/secp256k1.js";

interface Request {
  method: string;
  params?: unknown[];
}

class Refusal extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

const PROMPTS = /^(eth_requestAccounts|eth_sendTransaction|eth_signTypedData_v4|wallet_(switch|add)EthereumChain)$/;

/** Runs in the page. */
const PROVIDER = `(name, rdns) => {
  const listeners = new Map();
  window.walletEvent = (event, value) => listeners.get(event)?.forEach((listener) => listener(value));
  const provider = {
    on: (event, listener) => listeners.set(event, [...(listeners.get(event) ?? []), listener]),
    removeListener: (event, listener) => listeners.set(event, (listeners.get(event) ?? []).filter((x) => x !== listener)),
    async request({ method, params }) {
      const { result, error } = await window.walletRequest({ method, params });
      if (error) throw Object.assign(new Error(error.message), { code: error.code });
      return result;
    },
  };
  const picture = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8"><rect width="8" height="8" rx="2" fill="#d9730d"/><rect x="4" y="3" width="4" height="2" fill="#fff"/></svg>';
  const info = { uuid: crypto.randomUUID(), name, rdns, icon: "data:image/svg+xml," + encodeURIComponent(picture) };
  const announce = () => dispatchEvent(new CustomEvent("eip6963:announceProvider", { detail: { info, provider } }));
  addEventListener("eip6963:requestProvider", announce);
  announce();
}`;

export class TestWallet {
  name = "Test Wallet";
  key = generatePrivateKey();
  chainId = 1;
  /** The endpoint of each chain that it knows, by id. */
  readonly chains = new Map<number, string>();
  /** Whether it gives another signature each time. */
  signsAtRandom = false;
  /** What `v` starts from. */
  firstV: 0 | 27 = 27;
  /** Whether it says that it has switched chains, and stays. */
  stuck = false;
  /** Every prompt so far, by its method. */
  readonly prompts: string[] = [];
  readonly signatures: Hex[] = [];
  readonly sent: Hex[] = [];

  #connected = false;
  #context: BrowserContext | undefined;
  #answers = new Map<string, () => Promise<boolean>>();

  get address() {
    return privateKeyToAccount(this.key).address;
  }

  async install(context: BrowserContext) {
    this.#context = context;
    await context.exposeFunction("walletRequest", (request: Request) =>
      this.#request(request).then(
        (result) => ({ result }),
        ({ code, message }: Refusal) => ({ error: { code: code ?? -32603, message } }),
      ),
    );
    await context.addInitScript(`(${PROVIDER})(${JSON.stringify(this.name)}, "test.wallet")`);
  }

  /** The user will reject the next prompt of this method. */
  rejectNext(method: string) {
    this.#answers.set(method, () => Promise.resolve(false));
  }

  /** Resolves when the next prompt of this method opens. It stays open until it is answered. */
  holdNext(method: string): Promise<(approve: boolean) => void> {
    return new Promise((opened) => this.#answers.set(method, () => new Promise<boolean>(opened)));
  }

  async changeAccount(key: Hex) {
    this.key = key;
    await this.#emit("accountsChanged", [this.address.toLowerCase()]);
  }

  async changeChain(chainId: number) {
    this.chainId = chainId;
    await this.#emit("chainChanged", toHex(chainId));
  }

  async #emit(event: string, value: unknown) {
    for (const page of this.#context?.pages() ?? [])
      await page.evaluate(`walletEvent("${event}", ${JSON.stringify(value)})`);
  }

  async #request({ method, params = [] }: Request): Promise<unknown> {
    if (PROMPTS.test(method)) {
      this.prompts.push(method);
      const answer = this.#answers.get(method);
      this.#answers.delete(method);
      if (answer && !(await answer())) throw new Refusal(4001, "User rejected the request.");
    }
    switch (method) {
      case "eth_requestAccounts":
        this.#connected = true;
        return [this.address.toLowerCase()];
      case "eth_accounts":
        return this.#connected ? [this.address.toLowerCase()] : [];
      case "eth_chainId":
        return toHex(this.chainId);
      case "wallet_switchEthereumChain": {
        const id = Number((params[0] as { chainId: Hex }).chainId);
        if (!this.chains.has(id)) throw new Refusal(4902, "Unrecognized chain ID.");
        if (!this.stuck) await this.changeChain(id);
        return null;
      }
      case "wallet_addEthereumChain": {
        const { chainId, rpcUrls } = params[0] as { chainId: Hex; rpcUrls: [string] };
        const served = await createPublicClient({ transport: http(rpcUrls[0]) }).getChainId();
        if (served !== Number(chainId)) throw new Refusal(-32602, "The endpoint serves another chain.");
        this.chains.set(served, rpcUrls[0]);
        return null;
      }
      case "eth_signTypedData_v4":
        this.#own(params[0] as string);
        return this.#sign(JSON.parse(params[1] as string) as TypedDataDefinition);
      case "eth_sendTransaction":
        return this.#send(params[0] as Record<string, Hex | undefined>);
      default:
        return createPublicClient({ transport: this.#transport() }).request({ method, params } as never);
    }
  }

  #own(address: string | undefined) {
    if (address?.toLowerCase() !== this.address.toLowerCase())
      throw new Refusal(4100, "The account is not authorized.");
  }

  #transport() {
    const url = this.chains.get(this.chainId);
    if (!url) throw new Refusal(4901, "The wallet is not connected to that chain.");
    return http(url);
  }

  #sign(data: TypedDataDefinition): Hex {
    const named = data.domain?.chainId;
    if (named !== undefined && Number(named) !== this.chainId)
      throw new Refusal(-32602, "The chain is not the active one.");
    const options = { prehash: false, format: "recovered", extraEntropy: this.signsAtRandom } as const;
    const signed = secp256k1.sign(hexToBytes(hashTypedData(data)), hexToBytes(this.key), options);
    const signature = concat([toHex(signed.slice(1)), toHex(this.firstV + signed[0]!, { size: 1 })]);
    this.signatures.push(signature);
    return signature;
  }

  /** Like most wallets, it picks the nonce itself, whatever the page asks for. */
  async #send({ from, to, data, value, gas, chainId }: Record<string, Hex | undefined>): Promise<Hex> {
    this.#own(from);
    if (chainId && Number(chainId) !== this.chainId) throw new Refusal(-32602, "The chain is not the active one.");
    const client = createWalletClient({ account: privateKeyToAccount(this.key), transport: this.#transport() });
    const hash = await client.sendTransaction({
      chain: null,
      to,
      data,
      value: BigInt(value ?? 0),
      gas: gas && BigInt(gas),
    });
    this.sent.push(hash);
    return hash;
  }
}
