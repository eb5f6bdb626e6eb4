import type { RawFormat } from "../../../formats/raw_format.ts";
import type { BandDivision, BandScheduler } from "./band_scheduler.ts";
import { chainStages } from "../chain.ts";
import { StageContext } from "../stages/stage_context.ts";
import type { FramePlan } from "../frame_plan.ts";
import type { Address, IspKernels } from "../kernels/link.ts";
import type { OutputPlan } from "../output/plan.ts";
import { pictureWriter, rowsToKeep } from "../output/picture_writer.ts";
import { COLOUR_PLANES, type Scratch } from "../memory/rows.ts";
import type { ColumnWindow } from "../memory/window.ts";

/** Sensor rows in the unit of work that threads share out. */
export const BAND_ROWS = 8;

/** What stays the same from frame to frame. */
export interface StreamPlan {
  input: RawFormat;
  window: ColumnWindow;
  outputs: OutputPlan[];
  /** The sensor row at which band 0 starts. */
  top: number;
  scheduler: Address;
  division: BandDivision;
}

export interface FrameJob {
  number: number;
  plan: FramePlan;
}

/** One thread's own things. */
export interface IspThread {
  kernels: IspKernels;
  scratch: Scratch;
  scheduler: BandScheduler;
}

/** Does this thread's share of a frame. */
export function developBands(
  thread: IspThread,
  stream: StreamPlan,
  { number, plan }: FrameJob,
): void {
  const context = new StageContext(thread.kernels, thread.scratch, stream.input, stream.window);
  const capacity = rowsToKeep(stream.outputs);
  const finished = context.ring("finished", COLOUR_PLANES, capacity, chainStages(context, plan));
  const rows = (row: number): Address => {
    if (finished.hasPassed(row)) context.restart();
    return finished.row(row);
  };
  const writers = stream.outputs.map((output, index) =>
    pictureWriter(context, `output ${index}`, output, rows, plan.images[index])
  );
  const usesPast = Boolean(plan.temporal ?? plan.stitch);
  let following: number | undefined;
  for (const band of thread.scheduler.bandsOf(number, usesPast)) {
    const top = stream.top + band * BAND_ROWS;
    if (band !== following) {
      context.restart();
      for (const writer of writers) writer.seek(top);
    }
    for (let row = top + 2; row <= top + BAND_ROWS; row += 2) {
      for (const writer of writers) writer.writeUpTo(row);
      // Rows between two crops join the past too, however the bands were shared out.
      if (usesPast && writers.length > 1) rows((row - 2) >> 1);
    }
    following = band + 1;
  }
}
