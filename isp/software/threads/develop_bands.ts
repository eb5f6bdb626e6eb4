/**
 * One thread's share of a frame. The thread joins the stages into a chain, puts a writer for each
 * output at its end, and takes bands of rows from the scheduler until none is left. For each band
 * it tells the writers to produce the lines that fall in it. They ask the chain for finished rows,
 * and so pull the pixels through every stage. A band that follows the last one carries on with the
 * rows that the stages still hold. After a jump, the stages start afresh a little above the band,
 * which makes the same rows again, so the picture does not depend on who made which band.
 */

import type { RawFormat } from "../../../formats/raw_format.ts";
import { chainStages } from "../chain.ts";
import type { CropPlan } from "../crop_plan.ts";
import type { FramePlan } from "../frame_plan.ts";
import type { Address, IspKernels } from "../kernels/link.ts";
import { COLOUR_PLANES, type Scratch } from "../memory/rows.ts";
import { pictureWriter, rowsToKeep } from "../output/picture_writer.ts";
import { StageContext } from "../stages/stage_context.ts";
import { BAND_ROWS, type BandScheduler } from "./band_scheduler.ts";

/** What one thread works with. */
export interface IspThread {
  kernels: IspKernels;
  input: RawFormat;
  scheduler: BandScheduler;
  scratch: Scratch;
  /** How many finished rows the scratch has room for. */
  maxFinishedRows: number;
  cropPlan: CropPlan;
  /** That of the frame before. */
  lastCropPlan: CropPlan;
}

export function developBands(thread: IspThread, frameNumber: number, plan: FramePlan): void {
  const { cropPlan, lastCropPlan, scheduler } = thread;
  const context = new StageContext(thread.kernels, thread.scratch, thread.input, cropPlan.window);
  const finished = context.ring(
    "finished",
    COLOUR_PLANES,
    // Rows kept for a picture that this frame goes without would only crowd the cache.
    rowsToKeep(cropPlan.outputs.slice(0, plan.images.length)),
    chainStages(context, plan),
    thread.maxFinishedRows,
  );
  const rows = (row: number): Address => {
    if (finished.hasPassed(row)) context.restart();
    return finished.row(row);
  };
  const writers = plan.images.map((image, index) =>
    pictureWriter(context, `output ${index}`, cropPlan.outputs[index], rows, image)
  );
  const usesPast = Boolean(plan.temporal ?? plan.stitch);
  const bands = scheduler.bandsOf(frameNumber, cropPlan.division, lastCropPlan.division, usesPast);
  let following: number | undefined;
  for (const band of bands) {
    const top = cropPlan.top + band * BAND_ROWS;
    if (band !== following) {
      context.restart();
      for (const writer of writers) writer.seek(top);
    }
    for (let row = top + 2; row <= top + BAND_ROWS; row += 2) {
      for (const writer of writers) writer.writeUpTo(row);
      // Rows between two crops join the past too, however the bands were shared out.
      if (usesPast && cropPlan.outputs.length > 1) rows((row - 2) >> 1);
    }
    following = band + 1;
  }
  for (const writer of writers) writer.flush();
}
