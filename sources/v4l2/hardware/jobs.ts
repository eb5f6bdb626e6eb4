/**
 * What the two threads tell each other about an ISP's jobs. A job develops one frame.
 *
 * Each result that may be held has a number. With it go a buffer for each picture, and a piece of
 * shared memory in which the main thread leaves the job's settings and finds its statistics. So a
 * job's messages hold only a few numbers.
 */

import type { Rectangle } from "../../../common/geometry.ts";
import type { RawFormat } from "../../../formats/raw_format.ts";
import type { HardwarePlan } from "../../../isp/hardware/abilities.ts";
import type { BackEndJob } from "../../../isp/hardware/pisp/back_end.ts";
import type { Target } from "../../../isp/statistics.ts";
import type { BufferLoan } from "../memory/loan.ts";

export interface IspDriverSetup {
  target: Target;
  input: RawFormat;
  inputBufferCount: number;
  plan: HardwarePlan;
  /** By the result's number. */
  jobMemory: Uint8Array[];
}

/** What the devices made of the setup. */
export interface IspDriverFacts {
  inputs: BufferLoan[];
  /** In the order of the outputs. */
  strides: number[];
  /** On a Pi 4, the dma-buf of the shading table. */
  shadingFd?: number;
}

export interface Bcm2835Job {
  crop: Rectangle;
  controlCount: number;
  hasShading: boolean;
}

export type IspJob = BackEndJob | Bcm2835Job;

/** The parts of a Pi 4's job memory. That of a Pi 5 is the back end's config. */
export const BCM2835_JOB = {
  /** As `packControls` leaves them. */
  controls: [0, 1024],
  shading: [1024, 33_792],
  statistics: [33_792, 44_616],
} as const;

export const BCM2835_JOB_BYTES = BCM2835_JOB.statistics[1];
