/** What each of the ISP's threads does: it takes its set-up once, and then a plan for each frame. */

import { linkKernels } from "../kernels/link.ts";
import { Scratch } from "../memory/rows.ts";
import { BandScheduler } from "./band_scheduler.ts";
import { developBands, type IspThread } from "./develop_bands.ts";
import type { FrameJob, ScratchPlan, WorkerSetup } from "./messages.ts";

/** Gives the function that does this thread's share of a frame. */
export function setUpThread(setup: WorkerSetup): (job: FrameJob) => void {
  const { memory, input, cropPlan, scheduler: { words, maxBands, threads } } = setup;
  const shared = new Int32Array(memory.buffer, words, BandScheduler.wordsFor(maxBands));
  const ownPart = (plan: ScratchPlan): Pick<IspThread, "scratch" | "maxFinishedRows"> => ({
    scratch: new Scratch(plan.bases[setup.threadIndex], plan.planes),
    maxFinishedRows: plan.maxFinishedRows,
  });
  const thread: IspThread = {
    kernels: linkKernels(setup.module, memory),
    input,
    scheduler: new BandScheduler(shared, maxBands, threads),
    ...ownPart(setup.scratch),
    cropPlan,
    lastCropPlan: cropPlan,
  };
  return (job) => {
    if (job.scratch) Object.assign(thread, ownPart(job.scratch));
    thread.lastCropPlan = thread.cropPlan;
    if (job.cropPlan) {
      const oldSpan = thread.cropPlan.window.span;
      thread.scratch.changeSpan(thread.kernels, oldSpan, job.cropPlan.window.span);
      thread.cropPlan = job.cropPlan;
    }
    developBands(thread, job.number, job.plan);
  };
}
