/** One of the ISP's threads. It is sent its set-up, and then a plan for each frame. */

import { linkKernels } from "../kernels/link.ts";
import { Scratch } from "../memory/rows.ts";
import { BandScheduler } from "./band_scheduler.ts";
import { developBands, type IspThread } from "./develop_bands.ts";
import type { FrameJob, ScratchPlan, WorkerSetup } from "./messages.ts";

const port = self as unknown as Pick<Worker, "onmessage" | "postMessage">;

port.onmessage = ({ data: setup }: MessageEvent<WorkerSetup>) => {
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
  port.onmessage = ({ data: job }: MessageEvent<FrameJob>) => {
    if (job.scratch) Object.assign(thread, ownPart(job.scratch));
    thread.lastCropPlan = thread.cropPlan;
    if (job.cropPlan) {
      const oldSpan = thread.cropPlan.window.span;
      thread.scratch.changeSpan(thread.kernels, oldSpan, job.cropPlan.window.span);
      thread.cropPlan = job.cropPlan;
    }
    developBands(thread, job.number, job.plan);
    port.postMessage(job.number);
  };
};
