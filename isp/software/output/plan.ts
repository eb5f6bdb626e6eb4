import type { Size } from "../../../common/geometry.ts";
import type { YuvEncoding } from "../../../formats/image.ts";
import type { Heap } from "../memory/heap.ts";
import type { OutputSpec, Preset } from "../../isp.ts";
import type { Address } from "../kernels/link.ts";
import {
  type ColumnTaps,
  type LineTaps,
  storeColumnTaps,
  storeLineTaps,
  tapsFor,
} from "./filters.ts";

export interface ScalerTaps {
  /** In the order of the output's lines and pixels, so mirroring is part of them. */
  lines: LineTaps;
  columns: [even: ColumnTaps, odd: ColumnTaps];
}

/** What stays the same for one output from frame to frame. */
export interface OutputPlan {
  spec: OutputSpec;
  /** The size before transposition. */
  size: Size;
  scaling?: ScalerTaps;
  lumaWeights: Address;
  chromaWeights: Address;
}

const ENCODINGS: Record<YuvEncoding, { kr: number; kb: number; limited: boolean }> = {
  jpeg: { kr: 0.299, kb: 0.114, limited: false },
  smpte170m: { kr: 0.299, kb: 0.114, limited: true },
  rec709: { kr: 0.2126, kb: 0.0722, limited: true },
};

/** Q15 weights of red, green and blue. Green takes the rounding, so that they sum to `total`. */
function weights(red: number, blue: number, total: number, scale: number): number[] {
  const [r, b, sum] = [red, blue, total].map((weight) => Math.round(weight * scale * 32768));
  return [r, sum - r - b, b];
}

function planScaling(heap: Heap, preset: Preset, spec: OutputSpec, size: Size): ScalerTaps {
  const lines = tapsFor(preset, spec.crop.height, size.height);
  const columns = tapsFor(preset, spec.crop.width, size.width);
  if (spec.vflip) lines.reverse();
  if (spec.hflip) columns.reverse();
  return {
    lines: storeLineTaps(heap, lines),
    columns: [storeColumnTaps(heap, columns, 0), storeColumnTaps(heap, columns, 1)],
  };
}

export function planOutput(heap: Heap, preset: Preset, spec: OutputSpec): OutputPlan {
  const { width, height, crop } = spec;
  const size = spec.transpose ? { width: height, height: width } : { width, height };
  const isScaled = size.width !== crop.width || size.height !== crop.height;
  const { kr, kb, limited } = ENCODINGS[spec.yuvEncoding];
  const chromaScale = limited ? 224 / 255 : 1;
  const words = heap.array(Int16Array, 10);
  words.set([
    ...weights(kr, kb, 1, limited ? 219 / 255 : 1),
    limited ? 16 : 0,
    ...weights(-kr / (2 - 2 * kb), 0.5, 0, chromaScale),
    ...weights(0.5, -kb / (2 - 2 * kr), 0, chromaScale),
  ]);
  return {
    spec,
    size,
    scaling: isScaled ? planScaling(heap, preset, spec, size) : undefined,
    lumaWeights: words.byteOffset,
    chromaWeights: words.byteOffset + 8,
  };
}
