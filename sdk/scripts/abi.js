// Writes the proxy's ABI as a constant, from which viem infers the types of calls and events.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const sdk = join(import.meta.dirname, "..");
const abi = JSON.parse(readFileSync(join(sdk, "../contracts/artifacts/Proxy.abi.json"), "utf8"));
const json = JSON.stringify(abi, (key, value) => (key === "internalType" ? undefined : value));
const [file, source] = [join(sdk, "src/generated/abi.ts"), `export const proxyAbi = ${json} as const;\n`];
mkdirSync(join(sdk, "src/generated"), { recursive: true });
// An unchanged file keeps its time, so that `make` does not build the web app again.
if (!existsSync(file) || readFileSync(file, "utf8") !== source) writeFileSync(file, source);
