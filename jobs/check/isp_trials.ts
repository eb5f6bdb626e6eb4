/** A made-up frame, and the settings with which each block of a hardware ISP is tried on it. */

import { CHANNEL_OF_SITE, frameBytes, type RawFormat } from "../../formats/raw_format.ts";
import type { IspParams } from "../../isp/params.ts";
import type { Target } from "../../isp/statistics.ts";

export interface BlockTrial {
  block: string;
  /** Strong enough that a block which did nothing would be noticed. */
  params: Partial<IspParams>;
  /** For a block that works on fine detail: only the hardware runs it, and must do no harm. */
  isFine?: boolean;
  only?: Target;
}

const BLACK = 4096;
const NOISE = { constant: 0, slope: 6 };
export const PLAIN_PARAMS: IspParams = {
  blackLevels: [BLACK, BLACK, BLACK, BLACK],
  colourGains: { r: 1, g: 1, b: 1 },
  digitalGain: 1,
};

const GRID_SIDE = 16;
const gridOf = (gainAt: (across: number, down: number) => number): number[] =>
  Array.from(
    { length: GRID_SIDE ** 2 },
    (_, at) => gainAt(at % GRID_SIDE / GRID_SIDE, Math.floor(at / GRID_SIDE) / GRID_SIDE),
  );
const GAMMA_X = Array.from({ length: 33 }, (_, at) => Math.min(65_535, 64 * at * at));
const shifts = (pixels: number): number[] => Array(81).fill(pixels);

export const BLOCK_TRIALS: readonly BlockTrial[] = [
  { block: "Demosaic and scaling", params: {} },
  { block: "Black level", params: { blackLevels: [8192, 8192, 8192, 8192] } },
  { block: "White balance", params: { colourGains: { r: 2, g: 1, b: 1.5 } } },
  { block: "Digital gain", params: { digitalGain: 1.8 } },
  {
    block: "Lens shading",
    params: {
      shading: {
        ...{ columns: GRID_SIDE, rows: GRID_SIDE },
        r: gridOf((across) => 1 + across),
        g: gridOf((_, down) => 1 + down),
        b: gridOf((across, down) => 2 - across * down),
      },
    },
  },
  {
    block: "Colour matrix",
    params: { ccm: [1.7, -0.6, -0.1, -0.2, 1.6, -0.4, 0.1, -0.7, 1.6] },
  },
  {
    block: "Gamma",
    params: { gamma: { x: GAMMA_X, y: GAMMA_X.map((x) => Math.sqrt(65_535 * x)) } },
  },
  { block: "Defective pixels", params: { defectStrength: 2 }, isFine: true },
  {
    block: "Green equalisation",
    params: { greenEqualisation: { offset: 200, slope: 0.01 } },
    isFine: true,
  },
  {
    block: "Spatial denoise",
    params: { noise: NOISE, spatialDenoise: { ...NOISE, strength: 0.8 } },
    isFine: true,
  },
  {
    block: "Temporal denoise",
    params: { noise: NOISE, temporalDenoise: { ...NOISE, threshold: 0.08, exposureUs: 10_000 } },
    isFine: true,
    only: "pisp",
  },
  {
    block: "Colour denoise",
    params: { colourDenoise: { threshold: 400, strength: 0.3, highQuality: false } },
    isFine: true,
  },
  {
    block: "Chromatic aberration",
    params: { chromaticAberration: { rx: shifts(1), ry: shifts(0), bx: shifts(0), by: shifts(1) } },
    isFine: true,
    only: "pisp",
  },
  {
    block: "Sharpening",
    params: { sharpening: { threshold: 1, strength: 1, limit: 1 } },
    isFine: true,
  },
];

/** The bytes of one row of samples, which are on the 16-bit scale. */
function packRow({ packing, bitDepth }: RawFormat, levels: Uint16Array, into: Uint8Array): void {
  if (packing !== "csi2" && bitDepth > 8) {
    const words = new DataView(into.buffer, into.byteOffset);
    levels.forEach((level, x) => words.setUint16(2 * x, level >> (16 - bitDepth), true));
    return;
  }
  // Only each sample's high byte is set. The bytes with a group's low bits follow the group.
  const groupPixels = bitDepth === 12 ? 2 : 4;
  levels.forEach((level, x) => {
    into[Math.floor(x / groupPixels) * groupPixels * bitDepth / 8 + x % groupPixels] = level >> 8;
  });
}

/**
 * An uncompressed frame in which red rises to the right, blue rises downwards and green swells in
 * the middle, so that a swap of colours, a flip or a misplaced tile shows.
 */
export function trialFrame(format: RawFormat): Uint8Array {
  const { width, height, strideBytes, order } = format;
  const bytes = new Uint8Array(frameBytes(format));
  const levels = new Uint16Array(width);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const channel = CHANNEL_OF_SITE[order][2 * (y & 1) + (x & 1)];
      const [across, down] = [x / width, y / height];
      const share = channel === 0 ? across : channel === 3 ? down : 4 * across * (1 - across);
      levels[x] = 10_000 + 20_000 * share;
    }
    packRow(format, levels, bytes.subarray(y * strideBytes));
  }
  return bytes;
}
