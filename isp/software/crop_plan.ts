/**
 * Works out all that follows from the outputs' crops: which rows and columns to develop, how to
 * scale them, and how to cut the work into bands. It is done again only when a crop changes.
 */

import type { Rectangle } from "../../common/geometry.ts";
import type { IspConfiguration } from "../isp.ts";
import type { Heap } from "./memory/heap.ts";
import { type Extent, KEPT_MARGIN_ROWS } from "./memory/kept_frames.ts";
import { type ColumnWindow, windowFor } from "./memory/window.ts";
import { rowsToKeep } from "./output/picture_writer.ts";
import { type OutputPlan, OutputPlanner } from "./output/plan.ts";
import { PRESET_TRAITS } from "./presets.ts";
import { BAND_ROWS, type BandDivision } from "./threads/band_scheduler.ts";

/** What stays the same from frame to frame while the crops do. */
export interface CropPlan {
  window: ColumnWindow;
  extent: Extent;
  outputs: OutputPlan[];
  /** How many finished rows of cells the outputs need at once. */
  finishedRows: number;
  /** The sensor row at which band 0 starts. */
  top: number;
  division: BandDivision;
}

function isSameRectangle(a: Rectangle, b: Rectangle): boolean {
  return a.x === b.x && a.y === b.y && a.width === b.width && a.height === b.height;
}

/** The part of the frame that is developed for these crops. */
export function areaAround(
  crops: readonly Rectangle[],
  { input, preset }: IspConfiguration,
): { top: number; bottom: number; window: ColumnWindow; extent: Extent } {
  const top = Math.min(...crops.map((crop) => crop.y));
  const bottom = Math.max(...crops.map((crop) => crop.y + crop.height));
  const window = windowFor(input, crops, PRESET_TRAITS[preset].margin);
  const extent = { firstRow: top >> 1, lastRow: bottom >> 1, left: window.left, span: window.span };
  return { top, bottom, window, extent };
}

export class CropPlanner {
  readonly #outputs: OutputPlanner[];

  constructor(heap: Heap, private readonly configuration: IspConfiguration) {
    const { outputs, preset } = configuration;
    this.#outputs = outputs.map((output) => new OutputPlanner(heap, preset, output));
  }

  /** `last` is the plan of the frame before, and is itself the result if no crop has changed. */
  plan(crops: readonly Rectangle[], last?: CropPlan): CropPlan {
    const outputs = crops.map((crop, at) => {
      const before = last?.outputs[at];
      const isUnchanged = before && isSameRectangle(before.spec.crop, crop);
      return isUnchanged ? before : this.#outputs[at].plan(crop, before);
    });
    if (last?.outputs.every((before, at) => before === outputs[at])) return last;
    const { top, bottom, window, extent } = areaAround(crops, this.configuration);
    const division = this.#divide(bottom - top, outputs);
    return { window, extent, outputs, finishedRows: rowsToKeep(outputs), top, division };
  }

  #divide(sensorRows: number, outputs: readonly OutputPlan[]): BandDivision {
    // A band makes pairs of scaled lines, which read less than two filters' lengths beyond it.
    const filterRows = Math.max(...outputs.map(({ scaling }) => scaling?.lines.length ?? 0));
    const rowsBeyond = 2 * KEPT_MARGIN_ROWS + 2 * filterRows;
    return {
      bands: Math.ceil(sensorRows / BAND_ROWS),
      // The later stages need only a few of the margin's rows, so it costs about half as much.
      startCost: PRESET_TRAITS[this.configuration.preset].margin / 2 / BAND_ROWS,
      reach: Math.ceil(2 * rowsBeyond / BAND_ROWS),
    };
  }
}
