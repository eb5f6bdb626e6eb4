/** Packs two lines at a time into a picture's pixel format. */

import type { Size } from "../../../common/geometry.ts";
import { roundUp } from "../../../common/numbers.ts";
import { chromaSize, type ImageFormat } from "../../../formats/image.ts";
import type { StageContext } from "../stages/stage_context.ts";
import type { Address, IspKernels } from "../kernels/link.ts";
import { PITCH } from "../kernels/layout.ts";
import type { Line } from "./lines.ts";
import type { OutputPlan } from "./plan.ts";

/** Enough for the widest line of 16-bit RGB. */
export const WRITER_SCRATCH_PLANES = 6;

export interface PairWriter {
  /** Stores lines `2 * pair` and `2 * pair + 1`. The second is ignored beyond an odd height. */
  write(pair: number, first: Line, second: Line): void;
  /** Puts any lines that are held back into the picture. */
  flush(): void;
}

/** For a format's first plane. */
export function packingOf(
  kernels: IspKernels,
  format: ImageFormat,
): { pixelBytes: number; pack: IspKernels["packLuma"] } {
  if (format === "yuv420") return { pixelBytes: 1, pack: kernels.packLuma };
  if (format === "rgb24") return { pixelBytes: 3, pack: kernels.packRgb24 };
  return { pixelBytes: 6, pack: kernels.packRgb48 };
}

/**
 * Kernels write whole vectors, which at a line's end would spill into the next, perhaps another
 * thread's. So the last few pixels go through scratch.
 */
export function rowWriter(context: StageContext, plan: OutputPlan, image: Address): PairWriter {
  const { kernels } = context;
  const { size, spec: { format }, lumaWeights, chromaWeights } = plan;
  const spare = context.scratch.planes("packed", WRITER_SCRATCH_PLANES);
  const direct = size.width & ~15;
  const rest = roundUp(size.width - direct, 16);
  const { pixelBytes, pack } = packingOf(kernels, format);

  const placeRest = (plane: Address, shape: Size, line: number, from: number, source: Address) => {
    const first = line * shape.width + from;
    kernels.scatter(
      plane + first * pixelBytes,
      source,
      shape.width - from,
      pixelBytes,
      pixelBytes,
      pixelBytes,
    );
  };
  const writeLine = (line: number, { even, odd }: Line): void => {
    pack(image + line * size.width * pixelBytes, even, odd, direct, lumaWeights);
    if (rest === 0) return;
    pack(spare, even + direct, odd + direct, rest, lumaWeights);
    placeRest(image, size, line, direct, spare);
  };

  const chroma = chromaSize(size);
  const planeU = image + size.width * size.height;
  const planeV = planeU + chroma.width * chroma.height;
  const packChroma = (u: Address, v: Address, a: Line, b: Line, from: number, span: number) =>
    kernels.packChroma(
      u,
      v,
      a.even + from,
      a.odd + from,
      b.even + from,
      b.odd + from,
      span,
      chromaWeights,
    );

  const write: PairWriter["write"] = (pair, first, second) => {
    writeLine(2 * pair, first);
    if (2 * pair + 1 < size.height) writeLine(2 * pair + 1, second);
    if (format !== "yuv420") return;
    packChroma(
      planeU + pair * chroma.width,
      planeV + pair * chroma.width,
      first,
      second,
      0,
      direct,
    );
    if (rest === 0) return;
    packChroma(spare, spare + PITCH, first, second, direct, rest);
    placeRest(planeU, chroma, pair, direct / 2, spare);
    placeRest(planeV, chroma, pair, direct / 2, spare + PITCH);
  };
  return { write, flush() {} };
}
