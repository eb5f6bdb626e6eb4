// The roll-off of highlights, in plain arithmetic on the 16-bit scale.

import { cellAt, clamp, field, sum } from "./fields.ts";

const WHITE = 65535;

/** From raw values to linear ones, with a green gain of 1. */
export function rollOffMosaic(raw, black, gains, digitalGain) {
  const siteGains = [gains.r, 1, 1, gains.b];
  const siteOf = (x, y) => (x & 1) + 2 * (y & 1);
  const light = (x, y) =>
    Math.max(0, raw(x, y) - black) / (WHITE - black) * siteGains[siteOf(x, y)] * digitalGain;
  const knee = Math.max(0.8, 2 - digitalGain);
  const shoulder = (value) => {
    if (value <= knee || knee === 1) return Math.min(value, 1);
    const bend = 1 / (1 - knee) - 1 / (digitalGain - knee);
    return Math.min(1, knee + (value - knee) / (1 + bend * (value - knee)));
  };
  return field((x, y) => {
    let [r, gr, gb, b] = cellAt(light, x, y);
    if (Math.max(r, gr, gb, b) < knee) return WHITE * light(x, y);
    const edge = Math.abs(gr - gb);
    const clipped = clamp(16 * Math.min(...cellAt(raw, x, y).slice(1, 3)) / WHITE - 15, 0, 1);
    const lift = clipped * Math.max(0, b + (r - b) * (r > b ? 0.75 : 0.5) - Math.min(gr, gb));
    gr += lift;
    gb += lift;
    const mostAround = (site) =>
      Math.max(...[-2, 0, 2].map((dx) => cellAt(light, x + dx, y)[site]));
    const highest = Math.max(r, gr, gb, b);
    const lowest = Math.min(
      Math.min(Math.max(gr, gb), mostAround(0), mostAround(3)) + edge,
      highest - 4 / WHITE,
    );
    const value = [r, gr, gb, b][siteOf(x, y)];
    const place = (value - lowest) / (highest - lowest);
    const between = shoulder(lowest) + place * (shoulder(highest) - shoulder(lowest));
    return WHITE * Math.min(between, shoulder(value));
  });
}

export function rollOffColour(rgb) {
  const lights = rgb.map((value) => Math.max(0, value));
  const lowest = Math.min(...lights), highest = Math.max(...lights);
  if (highest <= WHITE) return lights;
  const floor = Math.min(WHITE, lowest + (highest - WHITE) / 32);
  return lights.map((value) =>
    floor + (WHITE - floor) * (value - lowest) / (highest - lowest || 1)
  );
}

export function rollOffMatrix(picture, matrix) {
  return (x, y) =>
    rollOffColour(
      [0, 3, 6].map((row) => sum(picture(x, y).map((value, at) => value * matrix[row + at]))),
    );
}
