// What there is of a token, for the label of an amount. A failure to read it shows once the form is reviewed.

import type { Token } from "@lockstep/sdk";
import type { Address, Hex } from "viem";
import { useLoad } from "../hooks.ts";
import { lockstep } from "../network.ts";
import { Link, figure } from "./parts.tsx";

interface Holder {
  account: Address;
  token: Token;
}

const useBalance = ({ account, token }: Holder, owner?: Hex) =>
  useLoad(() => lockstep.balance(token, account, owner), [account, token, owner], { every: 6000 }).value;

export function Held(props: Holder & { all: () => void }) {
  const held = useBalance(props)?.wallet;
  return (
    <>
      {held !== undefined && `You have ${figure(held, props.token, "down")} · `}
      <Link onClick={props.all}>Max</Link>
    </>
  );
}

export function Deposited(props: Holder & { owner: Hex; fill: (units: bigint) => void }) {
  const balance = useBalance(props, props.owner);
  const held = balance?.leaf?.balance ?? 0n;
  if (!balance) return null;
  return (
    <>
      Deposited {figure(held, props.token, "down")}
      {held > 0n && (
        <>
          {" "}
          · <Link onClick={() => props.fill(held)}>Max</Link>
        </>
      )}
    </>
  );
}
