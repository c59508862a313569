// Schnorr signatures on Jubjub, with a Poseidon challenge and deterministic nonces.

import { jubjub } from "@noble/curves/misc.js";
import { bytesToNumberLE, concatBytes, numberToBytesBE, numberToBytesLE } from "@noble/curves/utils.js";
import { keccak_512 } from "@noble/hashes/sha3.js";
import { type Hex, concat, stringToBytes } from "viem";
import { LockstepError } from "../errors.js";
import { Domain, hash } from "./poseidon.js";
import type { SignedBundle } from "./steps.js";
import { digestOf } from "./terms.js";
import { bytes, hex32, word } from "./words.js";

const { Point } = jubjub;
const { Fn } = Point;

/** Eight times the point with v = 11 and even u. */
const generator = () => Point.fromBytes(numberToBytesLE(11n, 32)).clearCofactor();

/** 512 bits are reduced, so the result has no bias that could leak the key. */
const hashToScalar = (tag: string, ...parts: Uint8Array[]): bigint =>
  Fn.create(bytesToNumberLE(keccak_512(concatBytes(stringToBytes(tag), ...parts))));

/** The key that owns leaves. Its secret is a private field, so neither a log nor `JSON.stringify` can show it. */
export class BundleKey {
  readonly #scalar: bigint;
  readonly publicKey: { u: Hex; v: Hex };
  /** The hash of the public key, by which leaves name their owner. */
  readonly owner: Hex;

  /**
   * @param seed 32 bytes of entropy.
   * @param origin The wallet whose signature gave the seed. Then the key serves that wallet and network alone.
   */
  constructor(
    seed: Hex,
    readonly origin?: { wallet: Hex; deployment: Hex },
  ) {
    this.#scalar = hashToScalar("lockstep/1/secret-key", numberToBytesBE(bytes(seed, 32, "seed"), 32));
    const { x, y } = generator().multiply(this.#scalar).toAffine();
    this.publicKey = { u: hex32(x), v: hex32(y) };
    this.owner = hex32(hash(Domain.owner, [x, y, 0n, 0n]));
  }

  /** Signs a word, as `key.u ‖ key.v ‖ c ‖ s`. Signing it again gives the same signature. */
  sign(message: Hex): Hex {
    const signed = word(message, "message");
    const nonce = hashToScalar("lockstep/1/nonce", numberToBytesLE(this.#scalar, 32), numberToBytesBE(signed, 32));
    const { x, y } = generator().multiply(nonce).toAffine();
    // The owner is hashed again, not read from the public field: one nonce under two challenges gives the key away.
    const key = generator().multiply(this.#scalar).toAffine();
    const c = hash(Domain.challenge, [x, y, hash(Domain.owner, [key.x, key.y, 0n, 0n]), signed]);
    return concat([key.x, key.y, c, Fn.create(nonce + c * this.#scalar)].map(hex32));
  }
}

/** Adds a signature, offline. It allows every take and offer of this key's leaves in the bundle. */
export function signBundle({ bundle, signatures }: SignedBundle, deployment: Hex, key: BundleKey): SignedBundle {
  if (bundle.steps.some((step) => step.do === "take" || step.do === "offer")) {
    throw new LockstepError(
      "input",
      "A step of format 1 names a leaf by number alone, so it could pass off yours as another's. Use takeFrom or offerFrom.",
    );
  }
  const signature = key.sign(digestOf(bundle, deployment));
  return { bundle, signatures: [...signatures.filter((other) => other !== signature), signature] };
}
