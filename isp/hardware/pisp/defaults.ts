/** Default values for the back end. The figures are libpisp's; see NOTICE. */

import type { YuvEncoding } from "../../../formats/image.ts";

/** Nine coefficients by rows, where 1024 is 1, and three offsets in levels times 1024. */
export interface FixedMatrix {
  coefficients: readonly number[];
  offsets: readonly number[];
}

/** From RGB to each encoding. */
export const TO_YCBCR: Record<YuvEncoding, FixedMatrix> = {
  jpeg: {
    coefficients: [306, 601, 117, -173, -339, 512, 512, -429, -83],
    offsets: [0, 33554432, 33554432],
  },
  smpte170m: {
    coefficients: [263, 516, 100, -152, -298, 450, 450, -377, -73],
    offsets: [4194304, 33554432, 33554432],
  },
  rec709: {
    coefficients: [187, 629, 63, -103, -347, 450, 450, -409, -41],
    offsets: [4194304, 33554432, 33554432],
  },
};

/** To full-range YCbCr, in which the back end sharpens, and back. */
export const ROUND_TRIPS: Record<"bt601" | "bt709", { to: FixedMatrix; back: FixedMatrix }> = {
  bt601: {
    to: {
      coefficients: [306, 601, 117, -173, -339, 512, 512, -429, -83],
      offsets: [0, 33554432, 33554432],
    },
    back: {
      coefficients: [1024, 0, 1436, 1024, -352, -731, 1024, 1815, 0],
      offsets: [-47043259, 35509710, -59458469],
    },
  },
  bt709: {
    to: {
      coefficients: [218, 732, 74, -117, -395, 512, 512, -465, -47],
      offsets: [0, 33554432, 33554432],
    },
    back: {
      coefficients: [1024, 0, 1613, 1024, -192, -479, 1024, 1900, 0],
      offsets: [-52835271, 21991737, -62267477],
    },
  },
};

export const DEBINNING_TAPS: readonly number[] = [-7, 105, 35, -5];
export const DEMOSAIC = { sharpness: 8, falseColourMode: 1 } as const;
export const FALSE_COLOUR_DISTANCE = 2;
export const SHARPENED_LUMA_SHARE = 192;

/** Six taps for each of the resampler's 16 phases. */
export const LANCZOS3_TAPS: readonly number[] = [
  [-15, 16, 979, 71, -31, 4],
  [-2, -30, 965, 132, -48, 7],
  [9, -69, 939, 200, -65, 10],
  [18, -99, 901, 273, -83, 14],
  [24, -121, 854, 350, -101, 18],
  [28, -135, 796, 429, -116, 22],
  [30, -143, 731, 509, -129, 26],
  [30, -143, 660, 587, -139, 29],
  [29, -139, 587, 660, -143, 30],
  [26, -129, 509, 731, -143, 30],
  [22, -116, 429, 796, -135, 28],
  [18, -101, 350, 854, -121, 24],
  [14, -83, 273, 901, -99, 18],
  [10, -65, 200, 939, -69, 9],
  [7, -48, 132, 965, -30, -2],
  [4, -31, 71, 979, 16, -15],
].flat();

/** Five 5x5 detectors of detail. Each ignores responses below `offset` and `slope`. */
export const SHARPENING_FILTERS = [{
  kernel: [[-2, -2, -2, -2, -2], [-1, -1, -1, -1, -1], [6, 6, 6, 6, 6], [-1, -1, -1, -1, -1], [
    -2,
    -2,
    -2,
    -2,
    -2,
  ]].flat(),
  offset: 100,
  slope: 614,
  scale: 512,
}, {
  kernel: [[-2, -1, 6, -1, -2], [-2, -1, 6, -1, -2], [-2, -1, 6, -1, -2], [-2, -1, 6, -1, -2], [
    -2,
    -1,
    6,
    -1,
    -2,
  ]].flat(),
  offset: 100,
  slope: 614,
  scale: 512,
}, {
  kernel: [[2, -1, -2, 0, 0], [-1, 5, -1, -2, 0], [-2, -1, 6, -1, -2], [0, -2, -1, 5, -1], [
    0,
    0,
    -2,
    -1,
    2,
  ]].flat(),
  offset: 100,
  slope: 614,
  scale: 921,
}, {
  kernel: [[0, 0, -2, -1, 2], [0, -2, -1, 5, -1], [-2, -1, 6, -1, -2], [-1, 5, -1, -2, 0], [
    2,
    -1,
    -2,
    0,
    0,
  ]].flat(),
  offset: 100,
  slope: 614,
  scale: 921,
}, {
  kernel: [[-1, -2, -2, -2, -1], [-2, 2, 2, 2, -2], [-2, 2, 12, 2, -2], [-2, 2, 2, 2, -2], [
    -1,
    -2,
    -2,
    -2,
    -1,
  ]].flat(),
  offset: 200,
  slope: 552,
  scale: 512,
}] as const;

/** How detail is strengthened on the bright side of an edge, then on the dark side. */
export const SHARPENING_SIDES = [{
  strength: 76,
  preLimit: 2000,
  response: [512, 1024, 1536, 2048, 3072, 4096, 5120, 6656, 8192],
  limit: 4000,
}, {
  strength: 102,
  preLimit: 2000,
  response: [512, 716, 1536, 2048, 3072, 4096, 5120, 6656, 8192],
  limit: 4000,
}] as const;

/** A bit for each filter in use, then the white, black and grey of the block's diagnostic view. */
export const SHARPENING_SWITCHES: readonly number[] = [31, 0, 0, 50];
