/** Prepares an output's tables: the scaler's weights for its crop, and those that make YUV. */

import type { Rectangle, Size } from "../../../common/geometry.ts";
import type { YuvEncoding } from "../../../formats/image.ts";
import { type ArraySource, type Heap, ReusedArrays } from "../memory/heap.ts";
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

/** What stays the same for one output while its crop does. */
export interface OutputPlan {
  spec: OutputSpec;
  /** The size before transposition. */
  size: Size;
  scaling?: ScalerTaps;
  /** Which of the planner's two sets of tables `scaling` lies in. */
  tableSet: number;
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

function planScaling(
  arrays: ArraySource,
  preset: Preset,
  spec: OutputSpec,
  size: Size,
): ScalerTaps {
  const lines = tapsFor(preset, spec.crop.height, size.height);
  const columns = tapsFor(preset, spec.crop.width, size.width);
  if (spec.vflip) lines.reverse();
  if (spec.hflip) columns.reverse();
  return {
    lines: storeLineTaps(arrays, lines),
    columns: [storeColumnTaps(arrays, columns, 0), storeColumnTaps(arrays, columns, 1)],
  };
}

function storeYuvWeights(heap: Heap, encoding: YuvEncoding): Address {
  const { kr, kb, limited } = ENCODINGS[encoding];
  const chromaScale = limited ? 224 / 255 : 1;
  const words = heap.array(Int16Array, 10);
  words.set([
    ...weights(kr, kb, 1, limited ? 219 / 255 : 1),
    limited ? 16 : 0,
    ...weights(-kr / (2 - 2 * kb), 0.5, 0, chromaScale),
    ...weights(0.5, -kb / (2 - 2 * kr), 0, chromaScale),
  ]);
  return words.byteOffset;
}

/** Plans one output for each crop that it is given. */
export class OutputPlanner {
  readonly #yuvWeights: Address;
  /** The frame before a change of crop may still be reading one set while the other is filled. */
  readonly #tables: ReusedArrays[];

  constructor(heap: Heap, private readonly preset: Preset, private readonly spec: OutputSpec) {
    this.#yuvWeights = storeYuvWeights(heap, spec.yuvEncoding);
    this.#tables = [new ReusedArrays(heap), new ReusedArrays(heap)];
  }

  /** `last` is the plan of the frame before. It stays valid, and older plans do not. */
  plan(crop: Rectangle, last?: OutputPlan): OutputPlan {
    const spec = { ...this.spec, crop };
    const { width, height } = spec;
    const size = spec.transpose ? { width: height, height: width } : { width, height };
    const isScaled = size.width !== crop.width || size.height !== crop.height;
    const tableSet = last ? 1 - last.tableSet : 0;
    return {
      spec,
      size,
      scaling: isScaled
        ? planScaling(this.#tables[tableSet].renew(), this.preset, spec, size)
        : undefined,
      tableSet,
      lumaWeights: this.#yuvWeights,
      chromaWeights: this.#yuvWeights + 8,
    };
  }
}
