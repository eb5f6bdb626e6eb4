/**
 * On x86-64 without AVX, V8's baseline compiler can square one operand of a rounding multiply in
 * place of multiplying the two. That spoils the first rows that each kernel makes.
 */

import { CamtoolError } from "../../../common/errors.ts";
import type { Heap } from "../memory/heap.ts";
import type { IspKernels } from "./link.ts";
import { PITCH, RED } from "./layout.ts";

const VECTOR_BYTES = 16;

/** Call it before the kernels have run enough to be optimised. */
export function checkArithmetic(heap: Heap, kernels: IspKernels): void {
  const planes = heap.array(Uint16Array, 2 * PITCH);
  const pixels = heap.array(Uint16Array, 3 * VECTOR_BYTES);
  const level = planes[RED / 2] = 0x7000;
  kernels.packRgb48(pixels.byteOffset, planes.byteOffset, planes.byteOffset, VECTOR_BYTES);
  if (pixels[0] === 2 * level + level / 128) return;
  throw new CamtoolError(
    "usage",
    "On this processor, which has no AVX, Deno's quick compiler gets the ISP's arithmetic wrong. " +
      "Set DENO_V8_FLAGS=--no-liftoff and try again",
  );
}
