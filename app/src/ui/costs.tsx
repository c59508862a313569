import type { Fee } from "@lockstep/sdk";
import { duration } from "../text.ts";
import { Amount, Fact, figure } from "./parts.tsx";

/** The whole fee and the expected time, as two of a list's facts. */
export function Costs({ fee, seconds }: { fee: Fee; seconds: number }) {
  return (
    <>
      <Fact name="Whole fee">
        about <Amount units={fee.total} token={fee.coin} round="up" on />
        <small>
          {figure(fee.amount, fee.coin, "up")} to Lockstep, {figure(fee.gas, fee.coin, "up")} for gas
        </small>
      </Fact>
      <Fact name="Expected time">about {duration(seconds)}</Fact>
    </>
  );
}
