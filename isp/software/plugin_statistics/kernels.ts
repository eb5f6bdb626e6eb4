/** Links the kernels of the plug-in statistics to the ISP's memory. */

import kernelBytes from "./main.wasm" with { type: "bytes" };
import type { DetailKernels } from "./signatures.ts";

export type { DetailKernels };

const module = new WebAssembly.Module(kernelBytes);

export function linkDetailKernels(memory: WebAssembly.Memory): DetailKernels {
  return new WebAssembly.Instance(module, { env: { memory } }).exports as unknown as DetailKernels;
}
