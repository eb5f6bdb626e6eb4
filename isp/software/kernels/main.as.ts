// Every kernel works on one row. A `span` is the bytes of a plane to cover, a multiple of 16.

// With room for a whole row from the start, V8 drops one of two checks on each far access.
// @minimumPages 8

// @interface IspKernels

export { shiftPlane } from "./aberration.as.ts";
export { demosaicBilinear, spreadGrey } from "./bilinear.as.ts";
export { applyMatrix, applyMatrixAndCurve } from "./colour.as.ts";
export { equaliseGreens, mendDefects } from "./defects.as.ts";
export { estimateGreen, fillFromResidues } from "./directional.as.ts";
export {
  applyTone,
  removeDetail,
  restoreChroma,
  takeBrightness,
  takeCellBrightness,
  takeCellChroma,
} from "./finishing.as.ts";
export { applyGain, spreadNodes } from "./gains.as.ts";
export {
  averageAround,
  differAlong,
  fitSlopes,
  followGreen,
  gaugeRoughness,
  interpolateHalfway,
  takeLaplacian,
  weighDirections,
} from "./guided.as.ts";
export { rollOffCells } from "./highlights.as.ts";
export { clearPlane, copyPlane, unknownZero } from "./lanes.as.ts";
export { judgeMotion, meanShare, measureChanges, sumChanges } from "./motion.as.ts";
export {
  packChroma,
  packLuma,
  packRgb24,
  packRgb32,
  packRgb48,
  reversePlane,
  scatter,
} from "./pack.as.ts";
export { joinSums, resampleLine, weighPlanes } from "./scale.as.ts";
export { sharpenRow } from "./sharpen.as.ts";
export {
  averageCells,
  denoiseByPatches,
  denoisePlane,
  estimateNoise,
  markFreshCells,
  smoothPlane,
} from "./spatial.as.ts";
export { countLevels, sumContrast, sumZones, weighCells } from "./statistics.as.ts";
export {
  averageStillCells,
  blendWithPast,
  compareWithPast,
  loadStamp,
  scaleExposure,
  stitchExposures,
  storeStamp,
} from "./temporal.as.ts";
export { transposeBytes, transposeRgb24, transposeRgb48 } from "./transpose.as.ts";
export { lookUp, mirrorColumns, unpackBytes, unpackCsi2, unpackWords } from "./unpack.as.ts";
export { averageLikeCells, compareCells, comparePatches } from "./wide_patches.as.ts";
