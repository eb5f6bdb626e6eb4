/**
 * Writes an output's lines as the columns of a picture that is turned on its side.
 *
 * One line would touch every row of the picture, for a pixel in each. So lines are packed into a
 * strip that stays in the cache, and a whole strip is transposed at once, in blocks. Only the lines
 * that this thread made are copied, so it does not matter where the threads' shares meet.
 */

import type { Size } from "../../../common/geometry.ts";
import { roundUp } from "../../../common/numbers.ts";
import { chromaSize } from "../../../formats/image.ts";
import type { Address, IspKernels } from "../kernels/link.ts";
import { PITCH } from "../kernels/layout.ts";
import type { StageContext } from "../stages/stage_context.ts";
import { packingOf, type PairWriter } from "./pair_writer.ts";
import type { OutputPlan } from "./plan.ts";

/** Enough for 16 of the widest lines of 16-bit RGB. */
export const STRIP_PLANES = 48;
/** Fewer would fill only part of a cache line in each row. Many more would not stay in the cache. */
const MOST_STRIP_LINES = 64;
const CACHE_LINE_BYTES = 64;

/** One plane of the picture, before transposition, with its part of the strip. */
interface StripPlane extends Size {
  image: Address;
  strip: Address;
  pitch: number;
}

/** An odd count of cache lines, so that the lines of a block do not compete for one place. */
function pitchOf(width: number, pixelBytes: number): number {
  return roundUp(roundUp(width, 16) * pixelBytes, CACHE_LINE_BYTES) | CACHE_LINE_BYTES;
}

function transposerOf(
  kernels: IspKernels,
  pixelBytes: number,
): Size & { run: IspKernels["transposeBytes"] } {
  if (pixelBytes === 1) return { run: kernels.transposeBytes, width: 16, height: 8 };
  if (pixelBytes === 3) return { run: kernels.transposeRgb24, width: 4, height: 4 };
  return { run: kernels.transposeRgb48, width: 2, height: 2 };
}

/**
 * Whether the writer can mirror lines for nothing, by filling the picture from its last row. An odd
 * width would pair other pixels for chroma, and the scaler mirrors for nothing too.
 */
export function canMirrorColumns({ spec, size, scaling }: OutputPlan): boolean {
  return Boolean(spec.transpose) && !scaling && (spec.format !== "yuv420" || size.width % 2 === 0);
}

export function columnWriter(
  context: StageContext,
  name: string,
  plan: OutputPlan,
  image: Address,
): PairWriter {
  const { kernels } = context;
  const { size, spec: { format, hflip }, lumaWeights, chromaWeights } = plan;
  const { pixelBytes, pack: packAsPicture } = packingOf(kernels, format);
  const [stripPixelBytes, pack] = format === "rgb24"
    ? [4, kernels.packRgb32]
    : [pixelBytes, packAsPicture];
  const block = transposerOf(kernels, pixelBytes);
  const mirrors = hflip && canMirrorColumns(plan);
  const span = roundUp(size.width, 16);
  const chroma = chromaSize(size);
  const [pitch, chromaPitch] = [pitchOf(size.width, stripPixelBytes), pitchOf(span / 2, 1)];
  const bytesPerLine = format === "yuv420" ? pitch + chromaPitch : pitch;
  const stripLines = Math.min(MOST_STRIP_LINES, STRIP_PLANES * PITCH / bytesPerLine & ~15);

  const main = {
    ...size,
    image,
    pitch,
    strip: context.scratch.planes(`${name} strip`, STRIP_PLANES),
  };
  const [u, v] = [0, 1].map((at): StripPlane => ({
    ...chroma,
    image: image + size.width * size.height + at * chroma.width * chroma.height,
    strip: main.strip + stripLines * (pitch + at * chromaPitch / 2),
    pitch: chromaPitch,
  }));

  const copyOut = (plane: StripPlane, first: number, end: number, slot: number): void => {
    const rowBytes = plane.height * pixelBytes;
    const stride = mirrors ? -rowBytes : rowBytes;
    const out = plane.image + first * pixelBytes + (mirrors ? (plane.width - 1) * rowBytes : 0);
    const from = plane.strip + slot * plane.pitch;
    const lines = Math.min(end, plane.height) - first;
    if (lines >= block.height && plane.width >= block.width) {
      return block.run(out, stride, from, plane.pitch, lines, plane.width);
    }
    for (let line = 0; line < lines; line++) {
      kernels.scatter(
        out + line * pixelBytes,
        from + line * plane.pitch,
        plane.width,
        pixelBytes,
        stripPixelBytes,
        stride,
      );
    }
  };

  // The pairs that wait in the strip. They come in order, upwards or downwards.
  const stripPairs = stripLines / 2;
  let [firstPair, endPair] = [Infinity, 0];
  const flush = (): void => {
    if (endPair === 0) return;
    const slot = firstPair % stripPairs;
    copyOut(main, 2 * firstPair, 2 * endPair, 2 * slot);
    if (format === "yuv420") {
      for (const plane of [u, v]) {
        copyOut(plane, firstPair, endPair, slot);
      }
    }
    [firstPair, endPair] = [Infinity, 0];
  };

  return {
    flush,
    write(pair, first, second) {
      const slot = pair % stripPairs;
      if (firstPair < pair - slot || endPair > pair - slot + stripPairs) flush();
      firstPair = Math.min(firstPair, pair);
      endPair = Math.max(endPair, pair + 1);
      pack(main.strip + 2 * slot * pitch, first.even, first.odd, span, lumaWeights);
      pack(main.strip + (2 * slot + 1) * pitch, second.even, second.odd, span, lumaWeights);
      if (format !== "yuv420") return;
      const at = slot * chromaPitch;
      kernels.packChroma(
        u.strip + at,
        v.strip + at,
        first.even,
        first.odd,
        second.even,
        second.odd,
        span,
        chromaWeights,
      );
    },
  };
}
