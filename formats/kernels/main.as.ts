// Kernels that pack, compress and resample the samples of picture files.

// @interface FormatKernels

export { limitWords, packBits, unpackBits, unpackCsi2 } from "./packing.as.ts";
export { unpackComp1 } from "./comp1.as.ts";
export {
  addPredictions,
  addWholeDifferences,
  decodeValues,
  fillSteps,
  fitsBits,
  sumFromLeft,
  unstuff,
} from "./lossless_decode.as.ts";
export {
  countSizes,
  encodeDifferences,
  fillCodes,
  stuff,
  subtractLeft,
} from "./lossless_encode.as.ts";
export { addRow, clear, filterRow, gatherRows, mixRows } from "./planes.as.ts";
