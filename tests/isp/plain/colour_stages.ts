// The demosaics and the stages after them, in plain arithmetic on the 16-bit scale.

import { along } from "./basic_chain.ts";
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

const clip = (value) => clamp(value, 0, 65535);
const AXES = [[1, 0], [0, 1]];
const line = (values, x, y, [dx, dy]) => (step) => values(x + step * dx, y + step * dy);

/** A field known where both coordinates have `parity`, filled in by a symmetric filter. */
function filled(values, parity, taps = [0.5]) {
  const between = (position, valueAt) =>
    (position & 1) === parity
      ? valueAt(position)
      : clip(sum(taps.map((tap, at) =>
        tap * (valueAt(position - 1 - 2 * at) + valueAt(position + 1 + 2 * at))
      )));
  return (x, y) => between(y, (v) => between(x, (u) => values(u, v)));
}

export function directionalDemosaic(raw) {
  const green = field((x, y) => {
    if (isGreen(x, y)) return raw(x, y);
    const [across, down] = AXES.map((axis) => {
      const at = line(raw, x, y, axis);
      const bend = at(0) - (at(-2) + at(2)) / 2;
      const roughness = Math.abs(at(-1) - at(1)) / 2 + Math.abs(bend) + 32;
      return { value: (at(-1) + at(1)) / 2 + 0.375 * bend, weight: roughness ** -2 };
    });
    return clip(
      (across.value * across.weight + down.value * down.weight) / (across.weight + down.weight),
    );
  });
  const residue = (x, y) => raw(x, y) + 0.875 * (65535 - green(x, y));
  const colour = (parity, x, y) => {
    const halves = filled((u, v) => residue(u, v) / 2, parity);
    return clip(2 * halves(x, y) - 0.875 * (65535 - green(x, y)));
  };
  return (x, y) => [colour(0, x, y), green(x, y), colour(1, x, y)];
}

function guidedGreen(raw) {
  const axes = AXES.map((axis) => {
    const difference = field((x, y) => {
      const at = line(raw, x, y, axis);
      return (isGreen(x, y) ? -1 : 1) * ((at(-1) + at(1) - at(0)) / 2 - (at(-2) + at(2)) / 4);
    });
    const step = (values, x, y) =>
      Math.abs(line(values, x, y, axis)(1) - line(values, x, y, axis)(-1));
    const roughness = field((x, y) => (step(difference, x, y) + 0.375 * step(raw, x, y)) / 2);
    const area = (x, y) => (7 * mean(around(roughness, x, y, RING)) + roughness(x, y)) / 8;
    return { axis, difference, area };
  });
  return field((x, y) => {
    if (isGreen(x, y)) return raw(x, y);
    const offers = axes.flatMap(({ axis, difference, area }) =>
      [-1, 1].map((side) => ({
        value: (difference(x, y) + line(difference, x, y, axis)(side)) / 2,
        weight: (line(area, x, y, axis)(side) + 32) ** -4,
      }))
    );
    const total = sum(offers.map(({ weight }) => weight));
    return clip(raw(x, y) + sum(offers.map(({ value, weight }) => value * weight)) / total);
  });
}

export function guidedDemosaic(raw) {
  const green = guidedGreen(raw);
  const laplacian = (values, x, y) => values(x, y) - mean(around(values, x, y, SIDES, 2));
  const slope = field((x, y) => {
    const energy = (values) =>
      640_000 +
      sum(around((u, v) => laplacian(values, u, v) * laplacian(green, u, v), x, y, BLOCK, 2));
    return clamp(energy(raw) / energy(green), 0, 1.1);
  });
  const taps = [17 / 32, -1 / 32];
  const colour = (parity, x, y) =>
    clip(
      filled(raw, parity, taps)(x, y) +
        filled(slope, parity)(x, y) * (green(x, y) - filled(green, parity, taps)(x, y)),
    );
  return (x, y) => [colour(0, x, y), green(x, y), colour(1, x, y)];
}

/** Cell means after each pass down and across, with the taps twice as far apart each time. */
function smoothedCells(values, passes) {
  let cells = field((x, y) => mean(cellAt(values, x, y)));
  for (const [pass, { reachAt, strength }] of passes.entries()) {
    for (const taps of [[[0, -1], [0, 1]], [[-1, 0], [1, 0]]]) {
      const last = cells;
      cells = field((x, y) =>
        smoothed(last(x, y), around(last, x, y, taps, 2 << pass), reachAt(last(x, y)), strength)
      );
    }
  }
  return cells;
}

/** Where it keeps texture, this is after a weak spatial denoise or none. */
export function denoiseColour(picture, { threshold, strength }, passCount, keepsTexture = false) {
  const shareAt = (pass) => 1 - (1 - strength) ** (10 / (pass + 1));
  const reach = 0.75 * threshold * (keepsTexture ? 1.4 : 1);
  const lastShare = shareAt(0) * (keepsTexture ? 0.8 : 1);
  const passes = Array.from({ length: passCount }, (_, pass) => (
    { reachAt: () => reach / 2 ** pass, strength: shareAt(pass) }
  ));
  const chromas = [0, 1, 2].map((colour) =>
    smoothedCells((x, y) => picture(x, y)[colour] - picture(x, y)[1], passes)
  );
  return (x, y) =>
    picture(x, y).map((value, colour, [, green]) =>
      clip(value + lastShare * small(green + chromas[colour](x & ~1, y & ~1) - value, reach))
    );
}

function brightnessOf(picture) {
  return field((x, y) => (sum(picture(x, y)) + picture(x, y)[1]) / 4);
}

export function tonemap(
  picture,
  { curve, detailConstant, detailSlope, iirStrength, strength },
  fit = (rgb) => rgb.map(clip),
) {
  const brightness = brightnessOf(picture);
  const reachAt = (level) => detailConstant + detailSlope * level;
  const depth = 0.75 * Math.log2(1 + iirStrength);
  const passes = [0, 1, 2].map((pass) => ({ reachAt, strength: clamp(depth - pass, 0, 1) }));
  const localMean = smoothedCells(brightness, passes);
  return (x, y) => {
    const [value, nearby] = [brightness(x, y), localMean(x & ~1, y & ~1)];
    const base = value + small(nearby - value, reachAt(nearby));
    const gain = along(curve, base) / base * (base + strength * (value - base)) / value;
    return fit(picture(x, y).map((colour) => colour * gain));
  };
}

export function sharpen(picture, { threshold, strength, limit }, tamesHalos) {
  const brightness = brightnessOf(picture);
  return (x, y) => {
    const ring = (offsets, step) => around(brightness, x, y, offsets, step);
    const value = brightness(x, y);
    const detail = (value + mean(ring(SIDES)) - mean(ring(CORNERS)) - mean(ring(SIDES, 2))) / 2;
    const cored = detail - clamp(detail, -257 * threshold, 257 * threshold);
    let boost = clamp(1.25 * strength * cored, -32 * 257 * limit, 32 * 257 * limit);
    if (tamesHalos) {
      boost =
        (boost + clamp(value + boost, Math.min(...ring(BLOCK)), Math.max(...ring(BLOCK))) - value) /
        2;
    }
    return picture(x, y).map((colour) => clip(colour + boost));
  };
}
