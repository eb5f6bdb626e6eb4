// Reads a config of the Pi 5's back end.

import { curveTable } from "./develop.ts";
import { imageFormatAt, PISP_ORDERS, viewOf } from "./raw_memory.ts";

export const CONFIG_BYTES = 16720;
export const MAX_TILES = 64;

export const BAYER = {
  ...{ INPUT: 1, DECOMPRESS: 2, HISTORY_IN: 0x10, HISTORY_DECOMPRESS: 0x20, TEMPORAL: 0x40 },
  ...{ HISTORY_COMPRESS: 0x80, HISTORY_OUT: 0x100, BLACK: 0x400, STITCH_IN: 0x800 },
  ...{ STITCH_DECOMPRESS: 0x1000, STITCH: 0x2000, STITCH_COMPRESS: 0x4000, STITCH_OUT: 0x8000 },
  ...{ GAINS: 0x10000, SHADING: 0x40000, TONE: 0x80000, DEMOSAIC: 0x400000 },
};

/** The last four are of branch 0; branch 1's are one higher. */
export const RGB = {
  ...{ INPUT: 1, MATRIX: 2, SATURATION: 4, TO_YCBCR: 8, FROM_YCBCR: 0x80, GAMMA: 0x100 },
  ...{ OUTPUT_MATRIX: 0x200, DOWNSCALE: 0x1000, RESAMPLE: 0x8000, OUTPUT: 0x40000 },
};

/** By node: its enable bit and image format, those of its compression, and its address in a tile. */
export const RAW_PORTS = {
  input: [BAYER.INPUT, 124, BAYER.DECOMPRESS, 140, 4],
  tdn_input: [BAYER.HISTORY_IN, 156, BAYER.HISTORY_DECOMPRESS, 172, 20],
  tdn_output: [BAYER.HISTORY_OUT, 192, BAYER.HISTORY_COMPRESS, 188, 24],
  stitch_input: [BAYER.STITCH_IN, 252, BAYER.STITCH_DECOMPRESS, 268, 28],
  stitch_output: [BAYER.STITCH_OUT, 236, BAYER.STITCH_COMPRESS, 232, 32],
};

/** By format word: bytes a pixel, and the alignment of a tile's left edge. */
const OUTPUT_WORDS = {
  0x40000220: { kind: "planar", pixelBytes: 1, alignment: 32 },
  0x40000210: { kind: "semiplanar", pixelBytes: 1, alignment: 16 },
  0x40001210: { kind: "semiplanar", pixelBytes: 1, alignment: 16, isSwapped: true },
  0x40000100: { kind: "packed", pixelBytes: 2, alignment: 8 },
  0x40001100: { kind: "packed", pixelBytes: 2, alignment: 8, isSwapped: true },
  0x40000000: { kind: "rgb", pixelBytes: 3, alignment: 16 },
  0x40000003: { kind: "rgb", pixelBytes: 6, alignment: 8 },
  0x40100000: { kind: "rgb", pixelBytes: 4, alignment: 4 },
};

const KNOTS = Array.from({ length: 65 }, (_, at) => 512 * Math.max(at, 2 * at - 32, 4 * at - 128));

function matrixAt(view, at) {
  return new Float64Array(12).map((_, index) =>
    (index < 9 ? view.getInt16(at + 2 * index, true) : view.getInt32(at - 16 + 4 * index, true)) /
    1024
  );
}

/** Whether the second matrix undoes the first, within their rounding. */
function cancels(first, second) {
  return [0, 1, 2].every((row) => {
    const dot = (a, b, c) =>
      second[3 * row] * a + second[3 * row + 1] * b + second[3 * row + 2] * c;
    return Math.abs(dot(first[9], first[10], first[11]) + second[9 + row]) < 64 &&
      [0, 1, 2].every((c) =>
        Math.abs(dot(first[c], first[3 + c], first[6 + c]) - (c === row)) < 0.003
      );
  });
}

/** Each span starts at its own level, so a wrong rise shows as a step. */
function curveAt(view, at) {
  const spans = KNOTS.slice(1).map((_, span) => view.getUint32(at + 4 * span, true));
  return curveTable(
    spans.flatMap((_, span) => [KNOTS[span], KNOTS[span + 1]]),
    spans.flatMap((word) => [word & 0xffff, (word & 0xffff) + (word >>> 16 & 0x3fff)]),
  );
}

function shadingAt(view) {
  const gains = new Float32Array(3 * 33 * 33).map((_, at) => {
    const word = view.getUint32(284 + 4 * Math.floor(at / 3), true);
    const [range, code] = [word >>> 30, word >> 10 * (at % 3) & 1023];
    return range ? code / 2 ** (10 - range) : 0.5 + code / 1024;
  });
  const [stepX, stepY] = [280, 282].map((at) => view.getUint16(at, true) / 2 ** 18);
  return { gains, columns: 33, rows: 33, stepX, stepY };
}

/** The settings that `develop` takes, but for each tile's place on the shading grid. */
export function colourOf({ view, bayer, rgb }) {
  const short = (at) => view.getUint16(at, true);
  const matrixIf = (bit, at) => rgb & bit ? [matrixAt(view, at)] : [];
  const there = [...matrixIf(RGB.TO_YCBCR, 5292), ...matrixIf(RGB.FROM_YCBCR, 5564)];
  // The saturation shifts give back what the gains held in reserve, so they come before the matrix.
  const shifts = [5288, 5289, 5290].map((at) => rgb & RGB.SATURATION ? view.getUint8(at) : 0);
  const [mix = Float64Array.of(1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0)] = matrixIf(RGB.MATRIX, 5256);
  return {
    gains: [4640, 4642, 4644].map((at) => bayer & BAYER.GAINS ? short(at) / 1024 : 1),
    shading: bayer & BAYER.SHADING ? shadingAt(view) : undefined,
    tone: bayer & BAYER.TONE ? curveAt(view, 4996) : undefined,
    matrices: [
      mix.map((factor, at) => at < 9 ? factor * 2 ** shifts[at % 3] : factor),
      ...(there.length === 2 && cancels(...there) ? [] : there),
    ],
    gamma: rgb & RGB.GAMMA ? curveAt(view, 5596) : undefined,
  };
}

function branchOf(view, rgb, index) {
  const short = (at) => view.getUint16(at, true), has = (bit) => Boolean(rgb & bit << index);
  const [at, resampler] = [6324 + 28 * index, 5932 + 196 * index];
  const format = imageFormatAt(view, at), layout = OUTPUT_WORDS[format.word];
  const axes = [0, 1].map((axis) => ({
    length: axis ? format.height : format.width,
    isFlipped: Boolean(view.getUint8(at + 16) & 1 << axis),
    downscale: has(RGB.DOWNSCALE) ? short(5916 + 8 * index + 2 * axis) : undefined,
    reciprocal: short(5920 + 8 * index + 2 * axis),
    resample: has(RGB.RESAMPLE) ? short(resampler + 2 * axis) : undefined,
  }));
  return {
    ...{ index, node: `output${index}`, ...format, ...layout, axes },
    isSubsampledDown: layout?.kind.endsWith("planar"),
    taps: new Float64Array(96).map((_, tap) => view.getInt16(resampler + 4 + 2 * tap, true) / 1024),
    matrix: has(RGB.OUTPUT_MATRIX) ? matrixAt(view, 5852 + 32 * index) : undefined,
    limits: [20, 22, 24, 26].map((offset) => short(at + offset)),
  };
}

/** `axes` and each branch's `spans` are across, then down. */
function tileAt(view, at, branches) {
  const short = (offset) => view.getUint16(at + offset, true);
  const word = (offset) => view.getUint32(at + offset, true);
  const axes = [0, 1].map((axis) => ({
    origin: short(12 + 2 * axis),
    length: short(16 + 2 * axis),
    isFirst: Boolean(view.getUint8(at) & 1 << 2 * axis),
    isLast: Boolean(view.getUint8(at) & 2 << 2 * axis),
    gridOffset: word(36 + 4 * axis) / 2 ** 18,
  }));
  const outputs = branches.map(({ index }) => {
    const own = (offset) => short(offset + 2 * index);
    const phases = (offset) => [0, 4, 8].map((plane) => own(offset + plane));
    const spans = [0, 1].map((axis) => ({
      dropStart: own(52 + 8 * axis),
      dropEnd: own(56 + 8 * axis),
      downscalePhases: phases(68 + 12 * axis),
      resampleLength: own(92 + 4 * axis),
      resamplePhases: phases(100 + 12 * axis),
      place: own(124 + 4 * axis),
      count: own(132 + 4 * axis),
    }));
    const isIdle = spans.some(({ count }) => count === 0);
    return { spans, isIdle, address: word(140 + 4 * index), address2: word(148 + 4 * index) };
  });
  const addresses = Object.entries(RAW_PORTS).map(([node, port]) => [node, word(port[4])]);
  return { axes, outputs, addresses: Object.fromEntries(addresses) };
}

/** `bayer` and `rgb` are the enables that the driver lets through. */
export function readConfig(bytes, bayer, rgb) {
  const view = viewOf(bytes);
  const ports = Object.entries(RAW_PORTS).filter(([, [bit]]) => bayer & bit)
    .map(([node, [, formatAt, compressionBit, at]]) => ({
      ...{ node, ...imageFormatAt(view, formatAt), mode: bytes[at + 3] },
      compressionOffset: bayer & compressionBit ? view.getUint16(at, true) : undefined,
    }));
  const branches = [0, 1].filter((index) => rgb & RGB.OUTPUT << index)
    .map((index) => branchOf(view, rgb, index));
  const length = view.getUint32(16716, true);
  const tiles = Array.from({ length }, (_, index) => tileAt(view, 6476 + 160 * index, branches));
  return { view, bayer, rgb, order: PISP_ORDERS[bytes[120]], ports, branches, tiles };
}
