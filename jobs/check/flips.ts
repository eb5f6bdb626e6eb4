/**
 * Tells whether a flip moves the colour filter's order. Mirroring leaves each colour's mean level
 * as it was, so the four means either keep their sites or change places with their neighbours.
 */

import { sum } from "../../common/numbers.ts";
import { Spoiled } from "./troubles.ts";

export type Flip = "hflip" | "vflip";

/** The least share of the signal that moving the order must shift between sites. */
const LEAST_CONTRAST = 0.04;

/** The levels are those of the four sites in reading order, without and with the flip. */
export function movesOrder(flip: Flip, before: number[], after: number[], black: number): boolean {
  const [kept, seen] = [before, after].map((levels) => {
    const signals = levels.map((level) => level - black);
    return signals.map((signal) => signal / sum(signals));
  });
  const moved = kept.map((_, site) => kept[site ^ (flip === "hflip" ? 1 : 2)]);
  const distance = (a: number[], b: number[]): number =>
    sum(a.map((share, site) => Math.abs(share - b[site])));
  const contrast = distance(kept, moved);
  if (contrast < LEAST_CONTRAST) throw new Spoiled("colourless");
  if (distance(seen, moved) < contrast / 3) return true;
  if (distance(seen, kept) < contrast / 3) return false;
  throw new Spoiled("changing");
}
