// The stages that work on the mosaic, in plain arithmetic on the 16-bit scale.

import {
  around,
  BLOCK,
  cellAt,
  clamp,
  CORNERS,
  field,
  isGreen,
  mean,
  RING,
  SIDES,
  small,
  smoothed,
  sum,
} from "./fields.ts";

export const MAX_PAST_SHARE = 0.875;

export function noiseAt({ constant, slope }, level) {
  const half = Math.max(0, level) / 2;
  const root = Math.min(8 * half + 512, 2 * half + 2048, half / 2 + 8192) / 144;
  return constant + slope * Math.SQRT2 * root;
}

export function mendDefects(raw, black, strength) {
  return (x, y) => {
    const sorted = around(raw, x, y, RING, 2).sort((a, b) => a - b);
    const [low, high] = strength === 2 ? [sorted[1], sorted[6]] : [sorted[0], sorted[7]];
    const farther = around(raw, x, y, [[-1, -2], [1, 2], [2, -1], [-2, 1]]);
    const detail = Math.abs(mean(around(raw, x, y, SIDES)) - mean(farther));
    const margin = strength === 2
      ? 3 * detail
      : 4 * detail + (high - low) / 2 + Math.max(0, high - black) / 16;
    const mended = clamp(raw(x, y), low, high);
    return Math.abs(mended - raw(x, y)) > margin + 64 ? mended : raw(x, y);
  };
}

export function equaliseGreens(raw, black, { offset, slope }) {
  return (x, y) => {
    if (!isGreen(x, y)) return raw(x, y);
    const own = (raw(x, y) + mean(around(raw, x, y, SIDES, 2))) / 2;
    const level = Math.max(0, mean(cellAt(raw, x, y).slice(1, 3)) - black);
    return raw(x, y) + small(mean(around(raw, x, y, CORNERS)) - own, offset + slope * level) / 2;
  };
}

/** Gives `{ values, shares }`, which is the `past` of the next frame. */
export function denoiseOverTime(raw, black, profile, past, exposureRatio) {
  if (!past) return { values: raw, shares: () => 0 };
  const change = field((x, y) => black + (past.values(x, y) - black) * exposureRatio - raw(x, y));
  const noise = (x, y) => noiseAt(profile, mean(cellAt(raw, x, y)) - black);
  const shares = field((x, y) => {
    const changes = around((u, v) => cellAt(change, u, v), x, y, BLOCK, 2).flat();
    const motion = Math.max(Math.abs(mean(changes)), mean(changes.map(Math.abs)) / 3);
    const earned = Math.min(0.5 + 0.4578 * past.shares(x, y), MAX_PAST_SHARE);
    return earned * clamp(2 - 2 * motion / noise(x, y), 0, 1);
  });
  return {
    values: field((x, y) => raw(x, y) + shares(x, y) * small(change(x, y), 4 * noise(x, y))),
    shares,
  };
}

/** The noise of a level in a cell that took `share` from the past. */
export function noiseModel(
  { withoutTemporal, ...profile },
  black,
  shares,
  threshold,
  part = 1 / 2,
) {
  return (level, x, y) => {
    const fresh = shares(x, y) < threshold ? 1 : (MAX_PAST_SHARE - shares(x, y)) * part;
    return (1 - fresh) * noiseAt(profile, level - black) +
      fresh * noiseAt(withoutTemporal, level - black);
  };
}

export function denoiseByNeighbours(raw, noise, strength, isMono) {
  return (x, y) => {
    const level = Math.max(raw(x, y), (raw(x - 2, y) + raw(x + 2, y)) / 2);
    const neighbours = [
      ...around(raw, x, y, SIDES, isMono ? 1 : 2),
      ...around(raw, x, y, CORNERS, isMono || isGreen(x, y) ? 1 : 2),
    ];
    return smoothed(raw(x, y), neighbours, 0.9 * noise(level, x, y), strength);
  };
}

function square(from, to) {
  const side = Array.from({ length: to - from + 1 }, (_, at) => from + at);
  return side.flatMap((dy) => side.map((dx) => [dx, dy]));
}

export function denoiseByPatches(raw, noise, strength) {
  const search = square(-2, 2).filter(([dx, dy]) => Math.abs(dx * dy) < 4);
  const patch = field((x, y) => around(raw, x, y, square(-1, 2)));
  const level = (x, y) => mean(cellAt(raw, x, y));
  const cellNoise = (x, y) =>
    noise(Math.max(level(x, y), (level(x - 2, y) + level(x + 2, y)) / 2), x, y);
  const weights = field((x, y) =>
    around(patch, x, y, search, 2).map((other) => {
      const distance = mean(other.map((value, at) => Math.abs(value - patch(x, y)[at])));
      return clamp(1.5 - 2 * distance / cellNoise(x, y), 0, 1);
    })
  );
  return (x, y) => {
    const own = weights(x & ~1, y & ~1);
    const average = sum(around(raw, x, y, search, 2).map((value, at) => value * own[at])) /
      sum(own);
    return raw(x, y) + clamp(strength * (average - raw(x, y)), -cellNoise(x, y), cellNoise(x, y));
  };
}

/** The `best` preset's method for a frame without a past, where it is to keep texture. */
export function denoiseByWidePatches(raw, noise, strength, isMono) {
  const strong = clamp((strength - 0.75) / 0.2, 0, 1);
  const disc = square(-3, 3).filter(([dx, dy]) => dx * dx + dy * dy <= 10);
  const level = (x, y) => mean(cellAt(raw, x, y));
  const cellNoise = (x, y) =>
    (0.8 - 0.1 * strong) *
    noise(Math.max(level(x, y), (level(x - 2, y) + level(x + 2, y)) / 2), x, y);
  const cellDistances = disc.map(([dx, dy]) =>
    field((x, y) => mean(cellAt((u, v) => Math.abs(raw(u + 2 * dx, v + 2 * dy) - raw(u, v)), x, y)))
  );
  const weights = field((x, y) =>
    disc.map(([dx, dy], at) => {
      const distance = sum(
        BLOCK.map(([u, v]) => cellDistances[at](x + 2 * u, y + 2 * v) / 2 ** (2 + u * u + v * v)),
      );
      const nearness = 1 - (dx * dx + dy * dy) * 7 / 128;
      return nearness * clamp(1.5 - 2 * distance / cellNoise(x, y), 0, 1);
    })
  );
  const averaged = field((x, y) => {
    const own = weights(x & ~1, y & ~1);
    const average = sum(around(raw, x, y, disc, 2).map((value, at) => value * own[at])) / sum(own);
    return raw(x, y) + clamp(strength * (average - raw(x, y)), -cellNoise(x, y), cellNoise(x, y));
  });
  const grain = (...at) => noise(...at) * (0.8 - 0.3 * strong) / 1.8;
  return denoiseByNeighbours(averaged, grain, strength * (0.7 - 0.2 * strong), isMono);
}

/** `motion(x, y)` says how surely a pixel has moved. Without it, its cell's brightness decides. */
export function stitch(
  short,
  long,
  black,
  ratio,
  { thresholdLo, diffPower, motionThreshold },
  motion,
) {
  const matched = (x, y) => black + (long(x, y) - black) * ratio;
  return (x, y) => {
    const bright = (Math.max(...cellAt(long, x, y)) - thresholdLo) / 2 ** diffPower;
    const moved = Math.abs(mean(cellAt(matched, x, y)) - mean(cellAt(short, x, y)));
    const share = clamp(
      Math.max(bright, motion?.(x, y) ?? moved / (65535 * motionThreshold) - 1),
      0,
      1,
    );
    return (1 - share) * matched(x, y) + share * short(x, y);
  };
}

/** `shiftAt(x, y)` gives `{ rx, ry, bx, by }` at a cell's centre. */
export function correctAberration(linear, shiftAt) {
  const parabola = (t, valueAt) =>
    valueAt(-1) * t * (t - 1) / 2 + valueAt(0) * (1 - t * t) + valueAt(1) * t * (t + 1) / 2;
  return (x, y) => {
    if (isGreen(x, y)) return linear(x, y);
    const { rx, ry, bx, by } = shiftAt((x & ~1) + 1, (y & ~1) + 1);
    const [dx, dy] = x & 1 ? [bx, by] : [rx, ry];
    return parabola(dy / 2, (v) => parabola(dx / 2, (u) => linear(x + 2 * u, y + 2 * v)));
  };
}
