/** Turns a raw frame into the planes that are aligned and merged. */

import { mirror } from "../software/memory/window.ts";
import type { BurstKernels } from "./kernels/signatures.ts";
import { addressIn, type BurstLayout, type PaddedPlane, type ThreadScratch } from "./layout.ts";

/** A grey sample is `ROOT.scale * sqrt(level + ROOT.offset)`. The offset calms the noise at black. */
export const ROOT = { scale: 16, offset: 48 };

/** Rows from `top` up to `bottom`, which may lie in the margins. */
export interface Rows {
  top: number;
  bottom: number;
}

/** Multiplies the light by `gain`, and lets none exceed `ceiling`. */
export function unpackRows(
  kernels: BurstKernels,
  { format, input, blacks }: BurstLayout,
  { even, odd }: ThreadScratch,
  mosaic: PaddedPlane,
  rows: Rows,
  { gain, ceiling }: { gain: number; ceiling: number },
): void {
  const { width, height, strideBytes, bitDepth, packing } = format;
  const unpack = packing === "csi2"
    ? kernels.unpackCsi2
    : bitDepth > 8
    ? kernels.unpackWords
    : kernels.unpackBytes;
  // Unpacked samples are halves of the 16-bit scale.
  const factor = Math.round(gain * 4096);
  for (let y = rows.top; y < rows.bottom; y++) {
    const [row, site] = [addressIn(mosaic, 0, y), 2 * (y & 1)];
    unpack(even, odd, input.byteOffset + mirror(y, height) * strideBytes, width, bitDepth);
    kernels.levelRow(
      row,
      even,
      odd,
      width,
      2 * blacks[site],
      2 * blacks[site + 1],
      factor,
      ceiling,
    );
    kernels.mirrorEnds(row, width, mosaic.margin, mosaic.right);
  }
}

export function halveRows(
  kernels: BurstKernels,
  grey: PaddedPlane,
  source: PaddedPlane,
  rows: Rows,
  isFromMosaic: boolean,
): void {
  for (let y = rows.top; y < rows.bottom; y++) {
    const row = addressIn(grey, 0, y);
    const from = grey.height > 1 ? mirror(y, grey.height) : 0;
    kernels.halveRow(row, addressIn(source, 0, 2 * from), source.pitch, grey.width);
    if (isFromMosaic) kernels.rootRow(row, grey.width, ROOT.offset, ROOT.scale);
    kernels.mirrorEnds(row, grey.width, grey.margin, grey.right);
  }
}
