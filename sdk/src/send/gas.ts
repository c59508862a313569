// What a transaction's gas costs, and whether its sender can pay.

import { formatGwei, parseAbi, size } from "viem";
import { max, min, showAmount } from "../amount.js";
import type { Call } from "../chains/node.js";
import type { Proxy } from "../chains/proxy.js";
import { Fault, Refusal } from "../chains/transport.js";
import { LockstepError } from "../errors.js";
import { parseGwei } from "../network.js";
import type { Token } from "../types.js";

/** Where an OP Stack chain tells what it charges, besides gas, for publishing a transaction. */
const ORACLE = "0x420000000000000000000000000000000000000F";
const oracleAbi = parseAbi(["function getL1FeeUpperBound(uint256 size) view returns (uint256)"]);
/** The bytes of a transaction besides its data. */
const ENVELOPE = 120;

/** Prices of a unit of gas. */
export interface GasPrices {
  /** `undefined` on a chain without a base fee. */
  tip: bigint | undefined;
  /** What it costs now. */
  going: bigint;
  /** What is offered, so that the base fee may double. */
  cap: bigint;
}

export async function gasPrices({
  node,
  latest: { baseFee },
  config,
}: Pick<Proxy, "node" | "latest" | "config">): Promise<GasPrices> {
  const suggested = () => node.quantity("eth_gasPrice");
  const tip =
    baseFee === undefined
      ? undefined
      : await node.quantity("eth_maxPriorityFeePerGas").catch(async (error: unknown) => {
          if (!(error instanceof Refusal)) throw error;
          return max(0n, (await suggested()) - baseFee);
        });
  const going = (baseFee ?? 0n) + (tip ?? (await suggested()));
  const ceiling = parseGwei(config.maxGasPrice);
  if (going > ceiling) {
    throw new Fault(`gas costs ${formatGwei(going)} gwei, above the ceiling of ${config.maxGasPrice}`, "too-dear");
  }
  return { tip, going, cap: min(ceiling, going + (baseFee ?? 0n)) };
}

export const dataFee = async ({ node }: Pick<Proxy, "node">, { data }: Call): Promise<bigint> =>
  (await node.tryView(ORACLE, oracleAbi, "getL1FeeUpperBound", [BigInt(size(data) + ENVELOPE)])) ?? 0n;

/** The state may change between an estimate and its block. */
export const withMargin = (gas: bigint): bigint => gas + gas / 4n;

/** The error for a sender whose coin does not cover what it sends and `costs`. */
export function shortOf(coin: Token, balance: bigint, sending: bigint, costs: bigint): LockstepError {
  const [held, due] = [showAmount(balance, coin), showAmount(costs, coin)];
  if (sending === 0n || balance <= costs) {
    const message = `The fee and the gas take up to ${due}, and this account has ${held}.`;
    return new LockstepError("no-gas", message, sending === 0n ? {} : { most: 0n });
  }
  const most = balance - costs;
  const message = `You can send at most ${showAmount(most, coin)}: the fee and the gas take up to ${due} of your ${held}.`;
  return new LockstepError("too-much", message, { most });
}
