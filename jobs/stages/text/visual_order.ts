/** Puts a line's characters in the order and the forms in which they are drawn from left to right. */

// @ts-types="./bidi.d.ts"
import makeBidi from "bidi-js/dist/bidi.mjs";

const RIGHT_TO_LEFT = /[\u0590-\u08ff\u200f\u202b\u202e\u2067\ufb1d-\ufdff\ufe70-\ufefc]/;
const INVISIBLE = /\p{Default_Ignorable_Code_Point}/gu;
/** A letter with the marks on it. */
const CLUSTER = /\P{M}\p{M}*|\p{M}+/gu;
/** Unicode's blocks of the joined forms of Arabic letters. */
const FORM_BLOCKS = [[0xfb50, 0xfbb1], [0xfbfc, 0xfbff], [0xfe80, 0xfefc]];

let loaded: { bidi: ReturnType<typeof makeBidi>; forms: Map<string, string[]> } | undefined;

/** By letter, its forms as Unicode lists them: alone, last, and for most also first and middle. */
function listJoinedForms(): Map<string, string[]> {
  const forms = FORM_BLOCKS.flatMap(([first, last]) =>
    Array.from({ length: last - first + 1 }, (_, at) => String.fromCharCode(first + at))
  );
  return Map.groupBy(forms, (form) => form.normalize("NFKC"));
}

function joinArabic(line: string, forms: Map<string, string[]>): string {
  // Lam and alef together have forms of their own, so they count as one letter.
  const letters = [...line.matchAll(/(\u0644[\u0622\u0623\u0625\u0627]|[^])(\p{M}*)/gu)];
  const formsAt = (at: number): string[] => forms.get(letters[at]?.[1]) ?? [];
  const joinsNext = (at: number): boolean => formsAt(at).length > 2 && formsAt(at + 1).length > 1;
  return letters.map(([, letter, marks], at) =>
    (formsAt(at)[Number(joinsNext(at - 1)) + 2 * Number(joinsNext(at))] ?? letter) + marks
  ).join("");
}

export function inVisualOrder(line: string): string {
  if (!RIGHT_TO_LEFT.test(line)) return line.replace(INVISIBLE, "");
  const { bidi, forms } = loaded ??= { bidi: makeBidi(), forms: listJoinedForms() };
  const joined = joinArabic(line, forms);
  // bidi-js takes each half of a surrogate pair for a left-to-right letter, even in an emoji.
  const classified = joined.replace(/\p{So}/gu, (symbol) => "\ufffd".repeat(symbol.length));
  const embedding = bidi.getEmbeddingLevels(classified);
  // Whole clusters are moved, so that no pair of surrogates is turned round.
  const clusters = new Map([...joined.matchAll(CLUSTER)].map((match) => [match.index, match[0]]));
  return bidi.getReorderedIndices(classified, embedding).map((at) => {
    const cluster = clusters.get(at) ?? "";
    if (embedding.levels[at] % 2 === 0) return cluster;
    // In these scripts the font expects a mark to be drawn before its letter.
    return bidi.getMirroredCharacter(cluster) ?? [...cluster].reverse().join("");
  }).join("").replace(INVISIBLE, "");
}
