/** Decides which lines of an output belong to a band of sensor rows, and has them written. */

import type { StageContext } from "../stages/stage_context.ts";
import type { Address } from "../kernels/link.ts";
import type { OutputSpec } from "../../isp.ts";
import { canMirrorColumns, columnWriter, STRIP_PLANES } from "./column_writer.ts";
import { type FinishedRows, LINE_SCRATCH_PLANES, linesOf } from "./lines.ts";
import type { OutputPlan } from "./plan.ts";
import { rowWriter, WRITER_SCRATCH_PLANES } from "./pair_writer.ts";

export function pictureScratchPlanes({ transpose }: OutputSpec): number {
  return LINE_SCRATCH_PLANES + (transpose ? STRIP_PLANES : WRITER_SCRATCH_PLANES);
}

/** Beyond this, rows that a greatly shrunken output needs again are made again. */
export const MAX_ROWS_KEPT = 48;

/** How many finished rows of cells must be kept for these outputs to share them. */
export function rowsToKeep(outputs: readonly OutputPlan[]): number {
  const rows = outputs.map(({ scaling, spec, size }) =>
    scaling ? 3 + Math.ceil((scaling.lines.length + 2 * spec.crop.height / size.height) / 2) : 2
  );
  return Math.min(MAX_ROWS_KEPT, rows.reduce((sum, count) => sum + count, 0));
}

/** Writes one output in pairs of lines, in the order in which the sensor's rows go by. */
export interface PictureWriter {
  /** Passes over the pairs that lie above this sensor row. */
  seek(sensorRow: number): void;
  /** Writes the next pairs, as far as they lie above this sensor row. */
  writeUpTo(sensorRow: number): void;
  /** Lines may be held back until this is called. */
  flush(): void;
}

export function pictureWriter(
  context: StageContext,
  name: string,
  plan: OutputPlan,
  rows: FinishedRows,
  image: Address,
): PictureWriter {
  const linePlan = canMirrorColumns(plan)
    ? { ...plan, spec: { ...plan.spec, hflip: false } }
    : plan;
  const lines = linesOf(context, name, linePlan, rows);
  const { write, flush } = plan.spec.transpose
    ? columnWriter(context, name, plan, image)
    : rowWriter(context, plan, image);
  const { size: { height }, spec: { vflip } } = plan;
  const pairs = Math.ceil(height / 2);
  const pairAt = (step: number): number => vflip ? pairs - 1 - step : step;
  let step = 0;
  const isDue = (sensorRow: number): boolean =>
    step < pairs && lines.sensorRow(2 * pairAt(step)) < sensorRow;
  return {
    flush,
    seek(sensorRow) {
      flush();
      for (step = 0; isDue(sensorRow);) step++;
    },
    writeUpTo(sensorRow) {
      for (; isDue(sensorRow); step++) {
        const pair = pairAt(step);
        const partner = Math.min(2 * pair + 1, height - 1);
        const upper = lines.line(vflip ? partner : 2 * pair);
        const lower = lines.line(vflip ? 2 * pair : partner);
        write(pair, vflip ? lower : upper, vflip ? upper : lower);
      }
    },
  };
}
