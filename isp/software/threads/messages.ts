/** What the ISP's threads are sent. Each answers a frame with its number. */

import type { RawFormat } from "../../../formats/raw_format.ts";
import type { CropPlan } from "../crop_plan.ts";
import type { FramePlan } from "../frame_plan.ts";
import type { Address } from "../kernels/link.ts";

/** Where the threads keep the rows that they are working on. */
export interface ScratchPlan {
  /** One for each thread. */
  bases: Address[];
  planes: number;
  maxFinishedRows: number;
}

/** The first message. */
export interface WorkerSetup {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  input: RawFormat;
  threadIndex: number;
  scheduler: { words: Address; maxBands: number; threads: number };
  cropPlan: CropPlan;
  scratch: ScratchPlan;
}

/** Each later message. The crop plan and the scratch are sent only when they change. */
export interface FrameJob {
  number: number;
  plan: FramePlan;
  cropPlan?: CropPlan;
  scratch?: ScratchPlan;
}
