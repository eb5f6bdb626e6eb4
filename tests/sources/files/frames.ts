// Made-up pictures, and plain encoders for each way of storing them. Levels are 0 to 1.

import { parseRawFormat } from "../../../formats/raw_format.ts";
import { openStoredFrames } from "../../../sources/files/open.ts";
import { seeded } from "../../formats/pictures.ts";

const BLACK = 1 / 16;

/** Patches of many sizes and colours, which do not repeat. */
function patches(x, y) {
  const cell = (side) => {
    const key = Math.floor((x + y / 9) / side) * 7919 + Math.floor(y / side) * 104729 + side;
    return (Math.imul(key ^ Math.imul(key, key), 0x9e3779b1) >>> 8) / 2 ** 24;
  };
  return 0.03 + 0.5 * cell(53) + 0.25 * cell(17) + 0.05 * cell(7);
}

/** Each is `[light at x and y, noise]`. */
export const SCENES = {
  patches: [patches, 0.004],
  dim: [(x, y) => patches(x, y) / 30, 0.002],
  noisy: [patches, 0.12],
  clipped: [(x, y) => 4 * patches(x, y), 0.004],
  white: [() => 4, 0],
  dark: [() => 0, 0.002],
  flat: [() => 0.5, 0.01],
  snow: [() => 0.5, 0.6],
  ramp: [(x) => x / 700, 0],
};
for (const [across, down] of [[1, 0], [0, 1], [1, 1], [1, -1], [1, 3], [3, 1], [1, 12]]) {
  for (const period of [2, 3, 4, 7, 10, 16]) {
    const phase = (x, y) => (across * x + down * y) / Math.max(across, down) / period + 1000;
    const name = `${across},${down} every ${period}`;
    SCENES[`bars ${name}`] = [(x, y) => phase(x, y) % 1 < 0.5 ? 0.9 : 0, period % 4 ? 0.004 : 0];
    SCENES[`waves ${name}`] = [(x, y) => 0.45 + 0.4 * Math.cos(2 * Math.PI * phase(x, y)), 0.004];
  }
}

/** A mosaic on the 16-bit scale. */
export function shoot([light, noise], width, height) {
  const random = seeded(width);
  return new Uint16Array(width * height).map((_, at) => {
    const [x, y] = [at % width, Math.floor(at / width)];
    const level = BLACK + light(x, y) * [0.55, 0.9, 0.9, 0.45][y % 2 * 2 + x % 2];
    return 65535 * Math.min(Math.max(level + noise * (random(1000) - random(1000)) / 1000, 0), 1);
  });
}

/** The finest mode that holds four samples. */
function compressedWord(samples) {
  const levels = samples.map((sample) => Math.max(sample - 2048, 0));
  for (const mode of [0, 1, 2]) {
    const [a, b, c, d] = levels.map((level) =>
      Math.round(mode ? level / (32 << mode) : level < 5120 ? level / 16 : level / 32 + 160)
    );
    const base = (code) => Math.min(Math.max(code - 64, 0), mode === 2 ? 384 : 999);
    const isHigh = mode === 2 && Math.min(b, c) >= 384;
    const lesser = isHigh ? b : Math.min(b, c);
    const rest = [isHigh ? c - 384 : c - b + 64, a - base(b), d - base(c)];
    if (lesser < 512 && rest.every((field) => field >= 0 && field < 128)) {
      return mode | lesser << 2 | rest[0] << 11 | rest[1] << 18 | rest[2] << 25;
    }
  }
  const [a, b, c, d] = levels.map((level) =>
    Math.round(level < 24064 ? level / 256 : level / 512 + 47)
  );
  const pair = (first, second) => first % 16 + 16 * second + 2816 * (first >> 4);
  return 3 | pair(a, b) << 2 | pair(c, d) << 17;
}

/** One frame of 16-bit samples as `formatText` stores it, with padding from `pad`. */
export function store(samples, formatText, pad = () => 0) {
  const { width, height, strideBytes, bitDepth, packing } = parseRawFormat(formatText);
  const bytes = new Uint8Array(strideBytes * height);
  const group = packing === "comp1" ? 8 : packing === "none" ? 1 : bitDepth === 12 ? 2 : 4;
  for (let y = 0; y < height; y++) {
    let at = y * strideBytes;
    const put = (value, count) => {
      for (let byte = 0; byte < count; byte++) bytes[at++] = value >>> 8 * byte;
    };
    for (let x = 0; x < width; x += group) {
      const values = [];
      for (let i = 0; i < group; i++) values.push(samples[y * width + x + i] >> 16 - bitDepth);
      if (packing === "none") put(values[0], bitDepth > 8 ? 2 : 1);
      else if (packing === "comp1") {
        for (const odd of [0, 1]) put(compressedWord(values.filter((_, i) => i % 2 === odd)), 4);
      } else {
        const low = bitDepth - 8;
        for (const value of values) put(value >> low, 1);
        put(
          values.reduce((bits, value, i) => bits | value % (1 << low) << low * i, 0),
          group * low / 8,
        );
      }
    }
    while (at < (y + 1) * strideBytes) put(pad(), 1);
  }
  return bytes;
}

/** All that opening a file says: its notices, and its refusal. */
export async function remarksOn(path, formatText) {
  const remarks = [];
  await openStoredFrames(path, formatText, (notice) => remarks.push(notice)).catch((error) => {
    if (error.kind !== "input") throw error;
    remarks.push(error.message);
  });
  return remarks.join("\n");
}
