import kernelBytes from "./main.wasm" with { type: "bytes" };

/** The names of the functions that `main.as.ts` exports. */
type KernelName =
  | "addRamp"
  | "expandWords"
  | "fadeSteps"
  | "findPeaks"
  | "gatherCells"
  | "gatherGreenColumns"
  | "gatherGreenRows"
  | "halvePlane"
  | "markBox"
  | "markLimits"
  | "markQuadrilateral"
  | "markTube"
  | "placePoints"
  | "scaleRow"
  | "spreadShading"
  | "sumFocus"
  | "sumLevels"
  | "takeColours"
  | "takeGreen";

export type DetailKernels = Record<KernelName, (...numbers: number[]) => void>;

const module = new WebAssembly.Module(kernelBytes);

export function linkDetailKernels(memory: WebAssembly.Memory): DetailKernels {
  return new WebAssembly.Instance(module, { env: { memory } }).exports as DetailKernels;
}
