// The reference cases, a scene to develop with them, and what each should come out as, worked out
// from the case's parameters and not from its bytes.

import assert from "node:assert/strict";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { REFERENCE } from "../../support/needs.ts";

const pathOf = (name) => join(REFERENCE, "hardware", name);
export const unzipped = (name) => new Uint8Array(gunzipSync(Deno.readFileSync(pathOf(name))));

export function caseNames(folder) {
  const names = [...Deno.readDirSync(pathOf(folder))].map(({ name }) => name).sort();
  return names.filter((name) => name.endsWith(".json")).map((name) => name.slice(0, -5));
}

export function readCase(name) {
  const tables = JSON.parse(Deno.readTextFileSync(pathOf("tables.json")));
  const lookUp = (_, value) => value?.[0] === "@" ? tables[value.slice(1)] : value;
  const parsed = JSON.parse(Deno.readTextFileSync(pathOf(`${name}.json`)), lookUp);
  return { ...parsed, bytes: unzipped(`${name}.bin.gz`) };
}

/** Levels above black that change slowly over the frame, whose sides are 1. */
export const gradient = (x, y) => [1800 + 1500 * x, 5200 + 1500 * y, 4200 - 1200 * x];

/** `levelOf(x, y, colour)` is above black. Rows are `stride` pixels apart. */
export function mosaicOf({ width, height }, stride, order, black, levelOf) {
  const pixels = new Uint16Array(stride * height);
  const colours = [...order === "MONO" ? "GGGG" : order].map((letter) => "RGB".indexOf(letter));
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      pixels[y * stride + x] = black + levelOf(x, y, colours[2 * (y & 1) + (x & 1)]);
    }
    // Black beyond the edge would make the last pixels compress coarsely.
    pixels.copyWithin(y * stride + width, y * stride + 2 * width - stride, y * stride + width);
  }
  return pixels;
}

const clamp = (value, most) => Math.max(0, Math.min(most, value));

function onCurve({ x, y }, level) {
  const at = Math.max(1, x.findIndex((knot) => knot >= level));
  return y[at - 1] + (y[at] - y[at - 1]) * (level - x[at - 1]) / (x[at] - x[at - 1]);
}

export function shadingAt(grid, colour, x, y) {
  const [across, down] = [[x, grid.columns], [y, grid.rows]].map(([place, cells]) => {
    const at = clamp(place * cells - 0.5, cells - 1), cell = Math.min(cells - 2, Math.floor(at));
    return [[cell, 1 - at + cell], [cell + 1, at - cell]];
  });
  return down.flatMap(([row, a]) =>
    across.map(([column, b]) => a * b * grid["rgb"[colour]][row * grid.columns + column])
  ).reduce((a, b) => a + b);
}

/** Red, green and blue out of 256, for levels above black at a place on the shading grid. */
export function developed(params, levels, x, y) {
  const { colourGains = { r: 1, g: 1, b: 1 }, digitalGain, ccm, gamma, shading, tonemap } = params;
  const gains = [colourGains.r, colourGains.g, colourGains.b];
  const overall = digitalGain / Math.max(0.1, Math.min(1, ...gains));
  let rgb = levels.map((level, c) =>
    clamp(level * gains[c] * overall * (shading ? shadingAt(shading, c, x, y) : 1), 65535)
  );
  if (tonemap) {
    const luma = 0.299 * rgb[0] + 0.587 * rgb[1] + 0.114 * rgb[2];
    rgb = rgb.map((level) => clamp(level * onCurve(tonemap.curve, luma) / luma, 65535));
  }
  // The Pi 5's matrix holds factors up to 8.
  const factorAt = (at) => clamp(ccm[at] + 8, 16) - 8;
  if (ccm) rgb = rgb.map((_, c) => rgb.reduce((sum, v, at) => sum + factorAt(3 * c + at) * v, 0));
  return rgb.map((v) => (gamma ? onCurve(gamma, clamp(v, 65535)) : clamp(v, 65535)) / 256);
}

/** The three samples that a picture in this format should hold. */
export function encoded([r, g, b], fourcc, encoding) {
  if (/RGB|BGR|X.24/.test(fourcc)) return [r, g, b];
  const [ofRed, ofBlue] = encoding === "rec709" ? [0.2126, 0.0722] : [0.299, 0.114];
  const y = ofRed * r + (1 - ofRed - ofBlue) * g + ofBlue * b;
  const [floor, lumaScale, chromaScale] = encoding === "jpeg"
    ? [0, 1, 1]
    : [16, 219 / 255, 224 / 255];
  const chroma = [(b - y) / (2 - 2 * ofBlue), (r - y) / (2 - 2 * ofRed)];
  return [floor + lumaScale * y, ...chroma.map((c) => 128 + chromaScale * c)];
}

export function samplesAt(bytes, { fourcc, stride, height }, x, y) {
  const row = y * stride, plane = stride * height, pair = x & ~1;
  const semi = plane + (y >> 1) * stride + pair, planar = plane + (y >> 1) * stride / 2 + (x >> 1);
  const inPixel = (size, offsets) => offsets.map((offset) => row + size * x + offset);
  return {
    YU12: [row + x, planar, planar + plane / 4],
    NV12: [row + x, semi, semi + 1],
    NV21: [row + x, semi + 1, semi],
    YUYV: [row + 2 * x, row + 2 * pair + 1, row + 2 * pair + 3],
    UYVY: [row + 2 * x + 1, row + 2 * pair, row + 2 * pair + 2],
    RGB3: inPixel(3, [0, 1, 2]),
    BGR3: inPixel(3, [2, 1, 0]),
    XB24: inPixel(4, [0, 1, 2]),
    XR24: inPixel(4, [2, 1, 0]),
    RGB6: inPixel(6, [1, 3, 5]),
    BGR6: inPixel(6, [5, 3, 1]),
  }[fourcc].map((at) => bytes[at]);
}

/** Compares a lattice of pixels, the corners too, with `expected(x, y)` for a place in the frame. */
export function assertPicture(bytes, output, expected, tolerance, label) {
  const { width, height, crop, hflip, vflip } = output;
  for (let point = 0; point < 400; point++) {
    const [across, down] = [point % 20 / 19, Math.floor(point / 20) / 19];
    const [x, y] = [Math.round(across * (width - 1)), Math.round(down * (height - 1))];
    const wanted = expected(
      crop.x + crop.width * (hflip ? 1 - across : across),
      crop.y + crop.height * (vflip ? 1 - down : down),
    );
    const found = samplesAt(bytes, output, x, y);
    const isNear = found.every((level, at) =>
      Math.abs(level - Math.min(255, wanted[at])) <= tolerance
    );
    assert.ok(isNear, `${label}: ${found} at ${x},${y}, not ${wanted.map(Math.round)}`);
  }
}
