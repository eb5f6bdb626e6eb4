// Writes developed rows into a picture's buffer.

import { matrixRow } from "./develop.ts";
import { scratch } from "./raw_memory.ts";

const chromaSums = scratch(Float32Array);

function mirror(row, length) {
  for (let left = 0, right = length - 3; left < right; left += 3, right -= 3) {
    for (let channel = 0; channel < 3; channel++) {
      const level = row[left + channel];
      row[left + channel] = row[right + channel];
      row[right + channel] = level;
    }
  }
}

function limit(row, length, [low, high, low2, high2]) {
  for (let at = 0; at < length; at += 3) {
    const a = row[at], b = row[at + 1], c = row[at + 2];
    row[at] = a < low ? low : a > high ? high : a;
    row[at + 1] = b < low2 ? low2 : b > high2 ? high2 : b;
    row[at + 2] = c < low2 ? low2 : c > high2 ? high2 : c;
  }
}

/** Copies every `fromStep`th level, scaled. */
function putBytes(levels, from, fromStep, count, scale, bytes, to, toStep) {
  for (; count > 0; count--, from += fromStep, to += toStep) {
    const level = levels[from] * scale + 0.5 | 0;
    bytes[to] = level > 255 ? 255 : level;
  }
}

function putShorts(row, length, bytes, to) {
  for (let at = 0; at < length; at++, to += 2) {
    const level = row[at] | 0;
    bytes[to] = level;
    bytes[to + 1] = level >> 8;
  }
}

function addChroma(row, pairs, sums) {
  for (let pair = 0, at = 0; pair < pairs; pair++, at += 6) {
    sums[2 * pair] += row[at + 1] + row[at + 4];
    sums[2 * pair + 1] += row[at + 2] + row[at + 5];
  }
}

/**
 * Returns `emit(index, row)` for `develop`. The first pixel goes to `address`, and each has
 * `pixelBytes`. For YUV, `chroma` gives the addresses `u` and `v`, the `step` and `stride` between
 * their samples, and how many `rows` share one. Negative strides write upwards.
 */
export function pictureWriter(bytes, target) {
  const { width, address, stride, pixelBytes, chroma, matrix, limits, isMirrored } = target;
  const length = 3 * width, pairs = width >> 1, sums = chromaSums(width);
  return (index, row) => {
    if (matrix) matrixRow(row, length, matrix);
    if (limits || !matrix) limit(row, length, limits ?? [0, 65535, 0, 65535]);
    if (isMirrored) mirror(row, length);
    const to = address + index * stride;
    if (pixelBytes === 6) return putShorts(row, length, bytes, to);
    for (let channel = 0; channel < (chroma ? 1 : 3); channel++) {
      putBytes(row, channel, 3, width, 1 / 256, bytes, to + channel, pixelBytes);
    }
    if (!chroma) return;
    const { u, v, step, rows } = chroma;
    if (index % rows === 0) sums.fill(0);
    addChroma(row, pairs, sums);
    if (index % rows < rows - 1) return;
    const offset = Math.floor(index / rows) * chroma.stride;
    putBytes(sums, 0, 2, pairs, 1 / 512 / rows, bytes, u + offset, step);
    putBytes(sums, 1, 2, pairs, 1 / 512 / rows, bytes, v + offset, step);
  };
}
