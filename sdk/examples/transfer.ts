// PRIVATE_KEY=0x… node transfer.js network.json 100 A:ALPHA B:BETA RECIPIENT
import { readFileSync } from "node:fs";
import { Lockstep, parseAmount, showAmount } from "@lockstep/sdk";
import type { Hex } from "viem";
import { privateKeyToAccount } from "viem/accounts";

const [file = "", amount = "", send = "", receive = "", to = ""] = process.argv.slice(2);
const lockstep = new Lockstep(readFileSync(file, "utf8"));
const wallet = privateKeyToAccount(process.env.PRIVATE_KEY as Hex);

const plan = await lockstep.planTransfer({
  sender: wallet.address,
  send,
  amount: parseAmount(amount, await lockstep.token(send)),
  receive,
  to,
});
console.log(`It costs ${showAmount(plan.fee.total, plan.fee.coin)}, and takes about ${plan.seconds} s.`);
for (const { message } of plan.warnings) console.warn(message);

const handle = await lockstep.send(plan, wallet, { onStep: (step) => console.log(JSON.stringify(step)) });
const outcome = await lockstep.follow(handle, { onProgress: ({ message }) => console.log(message) });
process.exitCode = outcome.kind === "paid" ? 0 : 1;
lockstep.close();
