// Finding motion by colour and neighbourhood, in plain arithmetic on the 16-bit scale.

import { cellAt, clamp, field, mean, small } from "./fields.ts";
import { MAX_PAST_SHARE, noiseAt } from "./raw_stages.ts";

/** Cells are judged in pairs, which are four pixels wide. */
function pairNoise(now, black, profile) {
  return field((x, y) => {
    const level = mean([...cellAt(now, x & ~3, y), ...cellAt(now, x | 2, y)]);
    return Math.max(18, noiseAt(profile, level - black));
  });
}

/** How surely each pixel has moved, from its change in deviations of noise. */
function moved(change, limits, pastShares = () => 0) {
  const cellsAround = (x, y, pairs, rows) => {
    const cells = [];
    for (let v = y - 2 * rows; v <= y + 2 * rows; v += 2) {
      for (let u = x - 4 * pairs; u < x + 4 * pairs + 4; u += 2) cells.push(cellAt(change, u, v));
    }
    return cells;
  };
  const drift = (cells) => {
    const [r, gr, gb, b] = [0, 1, 2, 3].map((site) => mean(cells.map((cell) => cell[site])));
    return (Math.abs(r) + Math.abs(gr + gb) + Math.abs(b)) / 4;
  };
  const ofPair = field((x, y) => {
    const wide = cellsAround(x, y, 1, 2);
    const measures = [drift(wide), drift(cellsAround(x, y, 0, 1)), mean(wide.flat().map(Math.abs))];
    const weight = Math.SQRT1_2 + 0.2686 * pastShares(x, y);
    const rise = ([start, sure], at) => (weight * measures[at] - start) / (sure - start);
    return clamp(Math.max(...limits.map(rise)), 0, 1);
  });
  return (x, y) => ofPair(x & ~3, y & ~1);
}

/** Gives `{ values, shares }`, which is the `past` of the next frame. */
export function denoiseOverTime(raw, black, profile, past, exposureRatio) {
  if (!past) return { values: raw, shares: () => 0 };
  const change = field((x, y) => black + (past.values(x, y) - black) * exposureRatio - raw(x, y));
  const noise = pairNoise(raw, black, profile);
  const limits = [[0.24, 0.44], [0.65, 1.1], [0.98, 1.3]];
  const motion = moved((x, y) => change(x, y) / noise(x, y), limits, past.shares);
  const shares = field((x, y) => {
    const before = past.shares(x, y);
    return (1 - motion(x, y)) * Math.min(0.5 + before / 4 + 0.2106 * before ** 2, MAX_PAST_SHARE);
  });
  return {
    values: field((x, y) => raw(x, y) + shares(x, y) * small(change(x, y), 4 * noise(x, y))),
    shares,
  };
}

/** For frames that have not been denoised. The long one is trusted up to `ceiling`. */
export function movedInHdr(short, long, black, ratio, profile, ceiling) {
  const matched = (level) => black + (level - black) * ratio;
  const now = (x, y) => Math.min(short(x, y), matched(ceiling));
  const noise = pairNoise(now, black, profile);
  const change = (x, y) => (matched(Math.min(long(x, y), ceiling)) - now(x, y)) / noise(x, y);
  return moved(field(change), [[0.2, 0.4], [0.6, 1.1], [0.65, 0.95]]);
}
