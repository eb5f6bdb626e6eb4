/** Links the ISP's WebAssembly kernels to the memory that they work in, once on each thread. */

import type { IspKernels } from "./signatures.ts";

export type { IspKernels };

/** An address in the shared memory. */
export type Address = number;

export function linkKernels(module: WebAssembly.Module, memory: WebAssembly.Memory): IspKernels {
  return new WebAssembly.Instance(module, { env: { memory } }).exports as unknown as IspKernels;
}
