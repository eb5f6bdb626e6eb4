/** One of the ISP's threads. It is sent its set-up, and then a plan for each frame. */

import { BandScheduler } from "./band_scheduler.ts";
import { type Address, linkKernels } from "../kernels/link.ts";
import { developBands, type FrameJob, type IspThread, type StreamPlan } from "./develop_bands.ts";
import { Scratch } from "../memory/rows.ts";

export interface WorkerSetup {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  stream: StreamPlan;
  scratch: Address;
  scratchPlanes: number;
}

const port = self as unknown as Pick<Worker, "onmessage" | "postMessage">;

port.onmessage = ({ data: setup }: MessageEvent<WorkerSetup>) => {
  const { memory, stream } = setup;
  const words = new Int32Array(
    memory.buffer,
    stream.scheduler,
    BandScheduler.wordsFor(stream.division),
  );
  const thread: IspThread = {
    kernels: linkKernels(setup.module, memory),
    scratch: new Scratch(setup.scratch, setup.scratchPlanes),
    scheduler: new BandScheduler(words, stream.division),
  };
  port.onmessage = ({ data: job }: MessageEvent<FrameJob>) => {
    developBands(thread, stream, job);
    port.postMessage(job.number);
  };
};
