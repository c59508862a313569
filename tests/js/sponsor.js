// Reads the aggregator and submits a signed bundle with polkadot.js, which needs no custom types for it.
//
//   node sponsor.js NETWORK_FILE ACCOUNT ENCODED DIGEST
//
// ACCOUNT is a devnet account, which pays. `lockstep bundle check --json` prints ENCODED and DIGEST.

import { readFileSync } from "node:fs";
import { argv, stdout } from "node:process";
import { ApiPromise, Keyring, WsProvider } from "@polkadot/api";

/**
 * The runtime's types come from its metadata, so the type checker cannot know their fields.
 * @typedef {any} Decoded
 */

const [file, account, encoded, digest] = argv.slice(2);
/** @type {{ aggregator: string[], accounts: Record<string, { secretUri: string }> }} */
const network = JSON.parse(readFileSync(file, "utf8"));
const api = await ApiPromise.create({ provider: new WsProvider(network.aggregator), noInitWarn: true });

/**
 * Calls a function of the runtime API.
 * @param {string} name
 * @param {...unknown} parameters
 * @returns {Promise<Decoded>}
 */
const read = (name, ...parameters) => api.call.lockstepApi[name](...parameters);

/**
 * Submits the bundle, and waits until it is final.
 * @param {ReturnType<Keyring["addFromUri"]>} sponsor
 * @returns {Promise<void>}
 */
const submit = (sponsor) =>
  new Promise((resolve, reject) => {
    api.tx.stateSimulation
      .submit(encoded)
      .signAndSend(sponsor, ({ dispatchError, isError, status }) => {
        if (dispatchError || isError) reject(new Error(String(dispatchError ?? status)));
        else if (status.isFinalized) resolve();
      })
      .catch(reject);
  });

try {
  /** @type {Decoded} */
  const signed = api.tx.stateSimulation.submit(encoded).args[0];
  const { leaf } = signed.bundle.steps[0].asTakeFrom;
  const { owner, asset } = (await read("leaf", leaf)).unwrap().account;
  const [[, { balance }]] = await read("leavesOf", owner, null);
  const offers = await read("offers", asset, null);
  /** @type {Decoded[]} */
  const payouts = (await read("dryRun", encoded)).asOk;

  await submit(new Keyring({ type: "sr25519" }).addFromUri(network.accounts[account].secretUri));
  const { verdict } = (await read("status", { Signed: digest })).unwrap();

  const amounts = Array.from(payouts, ({ amount }) => String(amount));
  const seen = { balance: String(balance), offers: offers.length, payouts: amounts, verdict: verdict.type };
  stdout.write(`${JSON.stringify(seen)}\n`);
} finally {
  await api.disconnect();
}
