/** An address in the shared memory. */
export type Address = number;

/** The names of the functions that `kernels/main.as.ts` exports, where each is described. */
type KernelName =
  | "applyGain"
  | "applyMatrix"
  | "applyMatrixAndCurve"
  | "countLevels"
  | "demosaicBilinear"
  | "joinSums"
  | "lookUp"
  | "mirrorColumns"
  | "packChroma"
  | "packLuma"
  | "packRgb24"
  | "packRgb48"
  | "resampleLine"
  | "reversePlane"
  | "scatter"
  | "spreadGrey"
  | "spreadNodes"
  | "sumContrast"
  | "sumZones"
  | "unpackBytes"
  | "unpackCsi2"
  | "unpackWords"
  | "weighCells"
  | "weighPlanes";

/** Kernels take addresses and numbers. Few return anything. */
export type Kernels = Record<KernelName, (...numbers: number[]) => number>;

export function linkKernels(module: WebAssembly.Module, memory: WebAssembly.Memory): Kernels {
  return new WebAssembly.Instance(module, { env: { memory } }).exports as Kernels;
}
