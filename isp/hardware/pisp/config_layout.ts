/** Where things lie in a back-end config: the kernel's `pisp_be_tiles_config`. */

export const BACK_END_CONFIG_BYTES = 16720;
export const TILE_BYTES = 160;
export const MAX_TILES = 64;

/** Byte offsets of the blocks. A pair is for branch 0 and branch 1. */
export const AT = {
  bayerEnables: 112,
  rgbEnables: 116,
  bayerOrder: 120,
  input: 124,
  decompress: 140,
  defects: 144,
  greenEqualisation: 148,
  historyIn: 156,
  historyDecompress: 172,
  temporalDenoise: 176,
  historyCompress: 188,
  historyOut: 192,
  spatialDenoise: 208,
  blackLevel: 220,
  stitchCompress: 232,
  stitchOut: 236,
  stitchIn: 252,
  stitchDecompress: 268,
  stitch: 272,
  shading: 280,
  gains: 4640,
  colourDenoise: 4648,
  aberration: 4652,
  debinning: 4980,
  tonemap: 4988,
  demosaic: 5252,
  ccm: 5256,
  saturation: 5288,
  toYcbcr: 5292,
  sharpen: 5324,
  falseColour: 5556,
  sharpeningMix: 5560,
  fromYcbcr: 5564,
  gamma: 5596,
  outputMatrix: [5852, 5884],
  downscaler: [5916, 5924],
  resampler: [5932, 6128],
  output: [6324, 6352],
  tiles: 6476,
  tileCount: 16716,
} as const;

export const BAYER_BIT = {
  input: 0x1,
  decompress: 0x2,
  defects: 0x4,
  greenEqualisation: 0x8,
  historyIn: 0x10,
  historyDecompress: 0x20,
  temporalDenoise: 0x40,
  historyCompress: 0x80,
  historyOut: 0x100,
  spatialDenoise: 0x200,
  blackLevel: 0x400,
  stitchIn: 0x800,
  stitchDecompress: 0x1000,
  stitch: 0x2000,
  stitchCompress: 0x4000,
  stitchOut: 0x8000,
  gains: 0x10000,
  colourDenoise: 0x20000,
  shading: 0x40000,
  tonemap: 0x80000,
  aberration: 0x100000,
  debinning: 0x200000,
  demosaic: 0x400000,
} as const;

/** The last four are branch 0's; branch 1's are one bit higher. */
export const RGB_BIT = {
  input: 0x1,
  ccm: 0x2,
  saturation: 0x4,
  toYcbcr: 0x8,
  falseColour: 0x10,
  sharpen: 0x20,
  fromYcbcr: 0x80,
  gamma: 0x100,
  outputMatrix: 0x200,
  downscaler: 0x1000,
  resampler: 0x8000,
  output: 0x40000,
} as const;

/** Byte offsets in a tile. */
export const TILE_AT = {
  edges: 0,
  inputAddress: 4,
  /** History in and out, then stitch in and out. */
  keptAddresses: [20, 24, 28, 32],
  outputAddress: 140,
  chromaAddress: 148,
} as const;

/**
 * Byte offsets of a tile's fields for the axis across, then down. From `dropBefore` on, each holds
 * a u16 for each branch, and the phases repeat that pair for three planes.
 */
export const TILE_AXIS_AT = [
  {
    start: 12,
    length: 16,
    shading: 36,
    aberration: 44,
    dropBefore: 52,
    dropAfter: 56,
    downscalerPhase: 68,
    resamplerLength: 92,
    resamplerPhase: 100,
    outputPlace: 124,
    outputLength: 132,
  },
  {
    start: 14,
    length: 18,
    shading: 40,
    aberration: 48,
    dropBefore: 60,
    dropAfter: 64,
    downscalerPhase: 80,
    resamplerLength: 96,
    resamplerPhase: 112,
    outputPlace: 128,
    outputLength: 136,
  },
] as const;

export const EDGE = { left: 1, right: 2, top: 4, bottom: 8 } as const;

/** How far the shading and aberration grids advance with each pixel of a frame's side. */
export function gridStep(sidePixels: number): number {
  return Math.floor(2 ** 23 / sidePixels);
}

/** Below this, `gridStep` does not fit its 16 bits. */
export const MIN_GRID_SIDE = 129;
