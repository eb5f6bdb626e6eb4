/** An ISP for the length of one stream, which frames may reach in any order and after any wait. */

import { CamtoolError } from "../../common/errors.ts";
import type { FrameBuffer } from "../../formats/frame_buffer.ts";
import type { OutputSpec } from "../../isp/isp.ts";
import type { IspParams } from "../../isp/params.ts";
import type { Statistics, StatisticsRequest } from "../../isp/statistics.ts";
import type { SourceFrame } from "../../sources/source.ts";
import type { Pictures } from "../api.ts";

/** What the ISP needs to develop one frame. */
export interface DevelopOrder {
  params: IspParams;
  outputs: readonly OutputSpec[];
  isMainOnly?: boolean;
}

export interface FrameStatistics {
  statistics: Statistics;
  /** True where they cannot be had again from the frame's pixels, so a recording must keep them. */
  areFromHardware: boolean;
}

/** The parts of a request, or of the parameters, that say what a frame's samples mean. */
export type FrameLevels = Pick<IspParams, "blackLevels" | "decompand">;

export interface StreamIsp {
  /** The buffers for the source to fill. */
  readonly sourceBuffers: readonly FrameBuffer[];
  /** Says how the first frames are to be measured, for an ISP that measures them as they arrive. */
  prepare?(request: StatisticsRequest): void;
  /** `early` gives the order as it stands so far, for an ISP that must develop to measure. */
  measure(
    frame: SourceFrame,
    request: StatisticsRequest,
    early: () => DevelopOrder,
  ): Promise<FrameStatistics>;
  /** Sees each frame once its order is final, before anyone can ask for its pictures. */
  confirm?(frame: SourceFrame, order: DevelopOrder): Promise<void>;
  develop(frame: SourceFrame, order: DevelopOrder): Promise<Pictures>;
  /** Develops a copy of a frame's bytes, apart from the stream's history. */
  developCopy(bytes: Uint8Array, order: DevelopOrder): Promise<Pictures>;
  /** The frame is being given back. */
  forget?(frame: SourceFrame): void;
  /** The levels of frames as they are delivered, where the hardware has already changed them. */
  asDelivered?<Levels extends FrameLevels>(levels: Levels): Levels;
  /** Waits for the pictures that are being made. */
  close(): Promise<void>;
}

/** Keeps an ISP's jobs in order, and knows when the last has ended. */
export class IspJobs {
  #spareIdle: Promise<unknown> = Promise.resolve();
  #idle?: Promise<unknown>;
  #newestSequence = -Infinity;
  #isClosed = false;

  /** A frame that comes after a later one would turn the history back, so it is kept out of it. */
  isAside({ sequence }: SourceFrame): boolean {
    const isLate = sequence < this.#newestSequence;
    this.#newestSequence = Math.max(this.#newestSequence, sequence);
    return isLate;
  }

  async run<T>(job: () => Promise<T>): Promise<T> {
    if (this.#isClosed) {
      throw new CamtoolError(
        "usage",
        "This frame can no longer be developed: its camera has been closed or started again",
      );
    }
    const running = job();
    this.#idle = Promise.allSettled([this.#idle, running]).then(() => {});
    return await running;
  }

  /** For jobs that use the one spare input buffer, and so must take turns. */
  runInSpare<T>(job: () => Promise<T>): Promise<T> {
    const running = this.#spareIdle.then(() => this.run(job));
    this.#spareIdle = running.catch(() => {});
    return running;
  }

  async close(): Promise<void> {
    await this.#spareIdle;
    this.#isClosed = true;
    await this.#idle;
  }
}
