// Fields with their labels and faults. The SDK decides what is valid.

import { type Token, formatAmount, parseAmount } from "@lockstep/sdk";
import type { ComponentChildren } from "preact";
import { useId, useState } from "preact/hooks";
import { useLoad } from "../hooks.ts";
import { chainName, listedName, lockstep } from "../network.ts";
import { check, explain } from "../problems.ts";

/** What was typed, and what it means or why it means nothing. */
export interface Typed<T> {
  text: string;
  set: (text: string) => void;
  value?: T;
  error?: unknown;
}

interface FieldProps {
  label: string;
  typed: Typed<unknown>;
  kind: "amount" | "number" | "address";
  /** Whether leaving it empty is a fault by now. */
  needed?: boolean;
  placeholder?: string;
  /** Goes beside the label. */
  children?: ComponentChildren;
}

export function Field({ label, typed, kind, needed, placeholder, children }: FieldProps) {
  const id = useId();
  const fault = typed.error ? explain(typed.error) : needed && !typed.text.trim() && "Fill this in.";
  return (
    <div class={kind === "amount" ? "field large" : "field"}>
      <div class="heading">
        <label for={id}>{label}</label>
        <span>{children}</span>
      </div>
      <input
        id={id}
        type="text"
        class={kind}
        value={typed.text}
        onInput={(event) => typed.set(event.currentTarget.value)}
        inputMode={kind === "address" ? "text" : "decimal"}
        placeholder={placeholder ?? (kind === "address" ? "0x…" : "0")}
        maxLength={200}
        autocomplete="off"
        autocapitalize="off"
        spellcheck={false}
        aria-invalid={!!fault}
        aria-describedby={`${id}-fault`}
      />
      <p id={`${id}-fault`} class="fault live" aria-live="polite">
        {fault}
      </p>
    </div>
  );
}

export function Check(props: { checked: boolean; set: (checked: boolean) => void; children: ComponentChildren }) {
  return (
    <label class="check">
      <input type="checkbox" checked={props.checked} onChange={(event) => props.set(event.currentTarget.checked)} />
      <span>{props.children}</span>
    </label>
  );
}

function Select(props: { label: string; value: string; set: (value: string) => void; options: [string, string][] }) {
  const id = useId();
  return (
    <div class="field">
      <label class="heading" for={id}>
        {props.label}
      </label>
      <select id={id} value={props.value} onChange={(event) => props.set(event.currentTarget.value)}>
        {props.options.map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}

export function useTyped<T>(parse: ((text: string) => T) | undefined, first = ""): Typed<T> {
  const [text, set] = useState(first);
  return { text, set, ...(parse && text.trim() ? check(() => parse(text.trim())) : {}) };
}

export function useAmount(token: Token | undefined) {
  const typed = useTyped(
    token &&
      ((text) => {
        const units = parseAmount(text, token);
        if (units === 0n) throw new Error("the amount must be above 0");
        return units;
      }),
  );
  return { ...typed, fill: (units: bigint) => token && typed.set(formatAmount(units, token)) };
}

/** An address that can own this token. Its value is the text, since that is what the SDK takes. */
export function useRecipient(token: Token | undefined): Typed<string> {
  const [text, set] = useState("");
  const address = text.trim();
  const read = token && address !== "" && (() => lockstep.recipient(address, token).then(() => address));
  const { value, error } = useLoad(read, [address, token], { after: 250, every: 15_000 });
  return { text, set, value, error };
}

const UNLISTED = "";

/** The tokens that the network file names on a chain. The coin is last, since it is seldom the one that is meant. */
const listed = (chain: number) =>
  lockstep
    .tokens()
    .filter((token) => token.chain === chain)
    .sort((a, b) => Number(BigInt(a.token) === 0n) - Number(BigInt(b.token) === 0n));

/** A choice of one of these chains, at first the one at `place`, and of a token there. */
export function useToken(chains: { index: number; name: string }[], place = 0) {
  const opening = (chain: number) => ({ chain, name: listed(chain)[0]?.name ?? UNLISTED });
  const [{ chain, name }, choose] = useState(() => opening((chains[place] ?? chains[0])?.index ?? 0));
  const [address, setAddress] = useState("");
  const typed = address.trim() && `${chains.find(({ index }) => index === chain)?.name}:${address.trim()}`;
  const wanted = name || typed;
  const found = useLoad(wanted !== "" && (() => lockstep.token(wanted)), [wanted], {
    after: name ? 0 : 250,
    every: 15_000,
  });
  const known = listed(chain).find((token) => token.name === name && token.decimals !== undefined);
  return {
    chains,
    chain,
    name,
    token: found.value ?? known,
    error: name && !known ? found.error : undefined,
    address: { text: address, set: setAddress, error: found.error },
    setChain: (index: number) => choose(opening(index)),
    setName: (chosen: string) => choose({ chain, name: chosen }),
  };
}

export function TokenPicker({ choice, needed }: { choice: ReturnType<typeof useToken>; needed: boolean }) {
  const { chains, chain, name, token, error } = choice;
  const tokens = listed(chain).map((token): [string, string] => [token.name, listedName(token) ?? ""]);
  return (
    <>
      <div class="pair">
        <Select
          label="Chain"
          value={`${chain}`}
          set={(index) => choice.setChain(Number(index))}
          options={chains.map(({ index }) => [`${index}`, chainName(index)])}
        />
        <Select label="Token" value={name} set={choice.setName} options={[...tokens, [UNLISTED, "Another token…"]]} />
      </div>
      {name === UNLISTED && <Field label="Token address" kind="address" typed={choice.address} needed={needed} />}
      {token && !listedName(token) && (
        <p class="notice warn">This token is unlisted. Anyone can make a token with any name, so check its address.</p>
      )}
      {!!error && (
        <p class="fault" role="alert">
          {explain(error)}
        </p>
      )}
    </>
  );
}
