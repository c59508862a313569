// One endpoint of an EVM chain. Replies are read field by field, so that any type of transaction will do.

import {
  type Abi,
  type Address,
  type ContractFunctionArgs,
  type ContractFunctionName,
  type ContractFunctionReturnType,
  type EncodeFunctionDataParameters,
  type Hex,
  type RpcLog,
  decodeFunctionResult,
  encodeFunctionData,
  isHex,
  toHex,
} from "viem";
import type { Rpc } from "./endpoints.js";
import { Fault, Refusal } from "./transport.js";

/** The blocks that a search of logs asks for first. */
const FIRST_WINDOW = 2000;

type Reading = "view" | "pure";

export interface Head {
  number: number;
  time: number;
  gasLimit: bigint;
  baseFee: bigint | undefined;
}

export interface Call {
  from: Address;
  to: Address;
  data: Hex;
  value?: bigint;
}

export interface Receipt {
  success: boolean;
  block: number;
  logs: RpcLog[];
}

export interface Filter {
  address: Address;
  topics: (Hex | Hex[] | null)[];
}

/** The code ran, and failed. Another endpoint would say the same. */
export class Reverted {
  constructor(readonly data: Hex) {}
}

export class EvmNode {
  constructor(readonly rpc: Rpc) {}

  async head(block: number | "latest" | "finalized"): Promise<Head> {
    type Header = Record<"number" | "timestamp" | "gasLimit", Hex> & { baseFeePerGas?: Hex | null };
    const tag = typeof block === "number" ? toHex(block) : block;
    const header = await this.rpc<Header | null>("eth_getBlockByNumber", tag, false);
    if (!header) throw new Fault(`it lacks the ${block} block`);
    return {
      number: count(header.number),
      time: count(header.timestamp),
      gasLimit: BigInt(header.gasLimit),
      baseFee: header.baseFeePerGas ? BigInt(header.baseFeePerGas) : undefined,
    };
  }

  async quantity(method: string, ...params: unknown[]): Promise<bigint> {
    return BigInt(await this.#hex(method, ...params));
  }

  balance(address: Address): Promise<bigint> {
    return this.quantity("eth_getBalance", address, "latest");
  }

  async nonce(address: Address, block: "latest" | "pending" | number): Promise<number> {
    return count(await this.#hex("eth_getTransactionCount", address, typeof block === "number" ? toHex(block) : block));
  }

  /** An account that delegates its code (EIP-7702) still has a key, so it does not count. */
  async isContract(address: Address): Promise<boolean> {
    const code = await this.#hex("eth_getCode", address, "latest");
    return code !== "0x" && !code.startsWith("0xef0100");
  }

  async receipt(hash: Hex): Promise<Receipt | undefined> {
    type Raw = { status: Hex; blockNumber: Hex | null; logs: RpcLog[] } | null;
    const raw = await this.rpc<Raw>("eth_getTransactionReceipt", hash);
    if (!raw?.blockNumber) return undefined;
    return { success: count(raw.status) === 1, block: count(raw.blockNumber), logs: raw.logs };
  }

  /** A transaction that is waiting or mined. */
  async transaction(hash: Hex): Promise<{ from: Address; nonce: number } | undefined> {
    const raw = await this.rpc<{ from: Address; nonce: Hex } | null>("eth_getTransactionByHash", hash);
    return raw ? { from: raw.from, nonce: count(raw.nonce) } : undefined;
  }

  async estimate({ value = 0n, ...call }: Call): Promise<bigint | Reverted> {
    const gas = await this.run("eth_estimateGas", { ...call, value: toHex(value) });
    return gas instanceof Reverted ? gas : BigInt(gas);
  }

  /** Calls a view at the latest block. It gives `undefined` if the contract lacks it, or answers something else. */
  async tryView<const A extends Abi, Name extends ContractFunctionName<A, Reading>>(
    to: Address,
    abi: A,
    functionName: Name,
    args?: ContractFunctionArgs<A, Reading, Name>,
  ): Promise<ContractFunctionReturnType<A, Reading, Name> | undefined> {
    const call = { abi, functionName, args } as EncodeFunctionDataParameters;
    const data = await this.run("eth_call", { to, data: encodeFunctionData(call) }, "latest");
    if (data instanceof Reverted) return undefined;
    try {
      return decodeFunctionResult({ ...call, data }) as ContractFunctionReturnType<A, Reading, Name>;
    } catch {
      return undefined;
    }
  }

  /** Runs code. Only a failure of that code is a `Reverted`: an endpoint's own must never pass for one. */
  async run(method: "eth_call" | "eth_estimateGas", ...params: unknown[]): Promise<Hex | Reverted> {
    try {
      return await this.#hex(method, ...params);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      // Nethermind says it in the data.
      const text = `${error.message} ${typeof error.data === "string" ? error.data : ""}`;
      if (error.code !== 3 && !/revert|invalid ?(fe)?(opcode|jump)|opcodenotfound/i.test(text)) throw error;
      return new Reverted((/0x[\da-f]*$/i.exec(text)?.[0] ?? "0x") as Hex);
    }
  }

  /** Logs from block `last` back to `first`, newest first, in the widest windows that the endpoint serves. */
  async *logsBack(filter: Filter, first: number, last: number): AsyncGenerator<{ logs: RpcLog[]; from: number }> {
    for (let [window, growth] = [FIRST_WINDOW, 8]; last >= first;) {
      const from = Math.max(first, last - window + 1);
      let logs;
      try {
        logs = await this.rpc<RpcLog[]>("eth_getLogs", { ...filter, fromBlock: toHex(from), toBlock: toHex(last) });
      } catch (error) {
        const widened = window > FIRST_WINDOW;
        if (from === last || !(error instanceof Refusal || widened)) throw error;
        [window, growth] = [Math.ceil((last - from + 1) / (widened ? 8 : 4)), 1];
        continue;
      }
      yield { logs: logs.filter((log) => !log.removed).reverse(), from };
      [last, window] = [from - 1, window * growth];
    }
  }

  async #hex(method: string, ...params: unknown[]): Promise<Hex> {
    const reply = await this.rpc(method, ...params);
    if (!isHex(reply)) throw new Fault(`it has no answer to ${method}`);
    return reply;
  }
}

export const count = (quantity: Hex): number => Number(BigInt(quantity));
