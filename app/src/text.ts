// Turns figures and outside text into what the page shows.

/** Controls, direction marks and whatever else has no glyph, and accents piled past the second. */
const UNSEEN = /[\p{C}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}]|(?<=\p{M}{2})\p{M}/gu;

/** Outside text on one line, with nothing that could hide or reorder its neighbours. */
export function plain(text: string, most = 32): string {
  const letters = [
    ...text
      .slice(0, 16 * most)
      .replace(/[\t\n\r]/g, " ")
      .replace(UNSEEN, "")
      .replace(/\s+/g, " ")
      .trim(),
  ];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : letters.join("");
}

/** A cause as a sentence. */
export const sentence = (text: string) =>
  plain(text, 400)
    .replace(/^./, (first) => first.toUpperCase())
    .replace(/(?<![.?!…])$/, ".");

export function duration(seconds: number): string {
  if (seconds < 90) return `${Math.max(1, Math.round(seconds))} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

export const moment = (milliseconds: number) =>
  new Date(milliseconds).toLocaleString(undefined, {
    month: "short",
    day: "numeric",
    hour: "2-digit",
    minute: "2-digit",
  });
