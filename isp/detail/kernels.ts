import kernelBytes from "./main.wasm" with { type: "bytes" };

/** The names of the functions that `main.as.ts` exports. */
type KernelName =
  | "expandCells"
  | "fadeSteps"
  | "findPeaks"
  | "gatherCells"
  | "halvePlane"
  | "markBox"
  | "markLimits"
  | "markSide"
  | "markTube"
  | "placePoints"
  | "scaleRow"
  | "sumFocus"
  | "sumLevels"
  | "takeColours"
  | "takeGreen";

export type DetailKernels = Record<KernelName, (...numbers: number[]) => void>;

const module = new WebAssembly.Module(kernelBytes);

export function linkDetailKernels(memory: WebAssembly.Memory): DetailKernels {
  return new WebAssembly.Instance(module, { env: { memory } }).exports as DetailKernels;
}
