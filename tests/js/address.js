// Prints the sr25519 account that polkadot.js gives for the phrase on standard input.

import { readFileSync } from "node:fs";
import { stdin, stdout } from "node:process";
import { Keyring } from "@polkadot/api";
import { cryptoWaitReady } from "@polkadot/util-crypto";

await cryptoWaitReady();
stdout.write(new Keyring({ type: "sr25519" }).addFromUri(readFileSync(stdin.fd, "utf8").trim()).address);
