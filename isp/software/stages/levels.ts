/** Works out a frame's black and white levels, and its table for decompanding. */

import type { ChannelLevels } from "../../../formats/shot.ts";
import { curveAt, CurveTable } from "./curves.ts";
import type { Heap } from "../memory/heap.ts";
import type { IspConfiguration } from "../../isp.ts";
import type { Address } from "../kernels/link.ts";
import { RAW_MAX } from "../kernels/layout.ts";
import type { Curve } from "../../statistics.ts";

/** What unpacked samples mean. Levels are on the 16-bit scale, after any decompanding. */
export interface SampleLevels {
  blackLevels: ChannelLevels;
  whiteLevel: number;
  decompandTable?: Address;
}

export class LevelsPlanner {
  readonly #decompand: CurveTable;
  readonly #whiteLevel: number;
  readonly #isMono: boolean;

  constructor(heap: Heap, { input, whiteLevel }: IspConfiguration) {
    this.#decompand = new CurveTable(heap, RAW_MAX, RAW_MAX);
    const largestSample = 65536 - 2 ** (16 - input.bitDepth);
    this.#whiteLevel = Math.min(whiteLevel ?? largestSample, largestSample);
    this.#isMono = input.order === "MONO";
  }

  plan(blackLevels: ChannelLevels, decompand: Curve | undefined): SampleLevels {
    const green = blackLevels[1];
    return {
      blackLevels: this.#isMono ? [green, green, green, green] : blackLevels,
      // One step lower, as the table is rounded.
      whiteLevel: decompand ? curveAt(decompand, this.#whiteLevel) - 2 : this.#whiteLevel,
      decompandTable: decompand && this.#decompand.hold(decompand),
    };
  }
}
