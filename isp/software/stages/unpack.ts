/** The first stage: reads the sensor's packed bytes into planes of 16-bit samples. */

import { rowBytes } from "../../../formats/raw_format.ts";
import type { StageContext } from "./stage_context.ts";
import type { Address } from "../kernels/link.ts";
import { CELL, GB, PITCH, R } from "../kernels/layout.ts";
import type { Producer } from "../memory/rows.ts";
import { mirror } from "../memory/window.ts";

export interface UnpackPlan {
  frame: Address;
  /** A word for each raw value. */
  decompandTable?: Address;
}

/** Splits the window's part of sensor row `y` into its even and odd pixels. */
export type LineReader = (y: number, even: Address, odd: Address) => void;

export function lineReader(context: StageContext, plan: UnpackPlan): LineReader {
  const { kernels, input, window: { left, span, redX } } = context;
  const unpack = input.packing === "csi2"
    ? kernels.unpackCsi2
    : input.bitDepth > 8
    ? kernels.unpackWords
    : kernels.unpackBytes;
  const start = Math.max(left, 0);
  // Where cells start a pixel further right, the last one ends a pixel beyond the span.
  const end = Math.min(left + span + redX, input.width);
  const firstByte = plan.frame + rowBytes(input, start);
  return (y, even, odd) => {
    const source = firstByte + mirror(y, input.height) * input.strideBytes;
    unpack(even + start - left, odd + start - left, source, end - start, input.bitDepth);
    // This also covers what the last vector read from beyond the row's end.
    kernels.mirrorColumns(even - left, odd - left, input.width, left + span + 16, input.width);
    kernels.mirrorColumns(even - left, odd - left, left, 0, input.width);
    if (plan.decompandTable === undefined) return;
    kernels.lookUp(even, span, plan.decompandTable);
    kernels.lookUp(odd, span, plan.decompandTable);
  };
}

/** Raw mosaic rows. Starting a pixel further right or down turns any Bayer order into RGGB. */
export function unpackStage(context: StageContext, plan: UnpackPlan): Producer {
  const read = lineReader(context, plan);
  const { redX, redY } = context.window;
  const even = redX ? PITCH - CELL : 0;
  const odd = redX ? 0 : PITCH;
  return (row, out) => {
    read(redY + 2 * row, out + R + even, out + R + odd);
    read(redY + 2 * row + 1, out + GB + even, out + GB + odd);
  };
}
