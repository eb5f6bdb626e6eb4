/** One of the ISP's threads. It is sent its set-up, and then a plan for each frame. */

import type { FramePlan } from "./frame_plan.ts";
import { type Address, linkKernels } from "./kernels.ts";
import { developBands, type StreamPlan, type Thread } from "./pipeline.ts";
import { Scratch } from "./rows.ts";

export interface WorkerSetup {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  stream: StreamPlan;
  index: number;
  scratch: Address;
  scratchPlanes: number;
}

const port = self as unknown as Pick<Worker, "onmessage" | "postMessage">;

port.onmessage = ({ data: setup }: MessageEvent<WorkerSetup>) => {
  const { memory, stream } = setup;
  const thread: Thread = {
    index: setup.index,
    kernels: linkKernels(setup.module, memory),
    scratch: new Scratch(setup.scratch, setup.scratchPlanes),
    claims: new Int32Array(memory.buffer, stream.claims, stream.bands),
  };
  port.onmessage = ({ data: plan }: MessageEvent<FramePlan>) => {
    developBands(thread, stream, plan);
    port.postMessage(undefined);
  };
};
