/** An address in the shared memory. */
export type Address = number;

/** The names of the functions that `kernels/main.as.ts` exports, where each is described. */
type KernelName =
  | "applyGain"
  | "applyMatrix"
  | "applyMatrixAndCurve"
  | "applyTone"
  | "averageAround"
  | "averageCells"
  | "blendWithPast"
  | "compareWithPast"
  | "copyPlane"
  | "countLevels"
  | "demosaicBilinear"
  | "denoiseByPatches"
  | "denoisePlane"
  | "differAlong"
  | "equaliseGreens"
  | "estimateGreen"
  | "estimateNoise"
  | "fillFromResidues"
  | "fitSlopes"
  | "followGreen"
  | "gaugeRoughness"
  | "interpolateHalfway"
  | "joinSums"
  | "lookUp"
  | "markFreshCells"
  | "mendDefects"
  | "mirrorColumns"
  | "packChroma"
  | "packLuma"
  | "packRgb24"
  | "packRgb48"
  | "removeDetail"
  | "resampleLine"
  | "restoreChroma"
  | "reversePlane"
  | "scatter"
  | "sharpenRow"
  | "shiftPlane"
  | "smoothPlane"
  | "spreadGrey"
  | "spreadNodes"
  | "stitchExposures"
  | "sumContrast"
  | "sumZones"
  | "takeBrightness"
  | "takeCellBrightness"
  | "takeCellChroma"
  | "takeLaplacian"
  | "unpackBytes"
  | "unpackCsi2"
  | "unpackWords"
  | "weighCells"
  | "weighDirections"
  | "weighPlanes";

/** Kernels take addresses and numbers. Few return anything. */
export type Kernels = Record<KernelName, (...numbers: number[]) => number>;

export function linkKernels(module: WebAssembly.Module, memory: WebAssembly.Memory): Kernels {
  return new WebAssembly.Instance(module, { env: { memory } }).exports as Kernels;
}
