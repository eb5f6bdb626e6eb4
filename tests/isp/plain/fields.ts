// Pictures as functions of `(x, y)` that go on for ever, from which the plain stages are built.

import { reflect } from "./basic_chain.ts";

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const mean = (values) => sum(values) / values.length;

export const SIDES = [[-1, 0], [1, 0], [0, -1], [0, 1]];
export const CORNERS = [[-1, -1], [1, -1], [-1, 1], [1, 1]];
export const RING = [...SIDES, ...CORNERS];
export const BLOCK = [[0, 0], ...RING];
export const SITES = [[0, 0], [1, 0], [0, 1], [1, 1]];

/** Works each value out once. */
export function field(valueAt) {
  const known = new Map();
  return (x, y) => {
    const key = 4096 * y + x;
    if (!known.has(key)) known.set(key, valueAt(x, y));
    return known.get(key);
  };
}

/** The samples on the 16-bit scale, mirrored at the borders, with a red one at `(0, 0)`. */
export function sensorField({ width, height, order }, samples) {
  const red = Math.max(0, order.indexOf("R"));
  return (x, y) => samples[reflect(y + (red >> 1), height) * width + reflect(x + (red & 1), width)];
}

export function around(values, x, y, offsets, step = 1) {
  return offsets.map(([dx, dy]) => values(x + step * dx, y + step * dy));
}

/** The four values of the cell that holds a pixel. */
export function cellAt(values, x, y) {
  return around(values, x & ~1, y & ~1, SITES);
}

export const isGreen = (x, y) => ((x + y) & 1) === 1;

/** All of a difference up to `reach`, and none from twice that. */
export function small(difference, reach) {
  const room = Math.max(0, 2 * reach - Math.abs(difference));
  return clamp(difference, -room, room);
}

/** A 3x3 mean that stops at edges. */
export function smoothed(value, neighbours, reach, strength) {
  const pull = sum(neighbours.map((other) => small(other - value, reach)));
  return value + strength * pull / (neighbours.length + 1);
}
