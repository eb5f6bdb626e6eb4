/** An ISP for the length of one stream, which frames may reach in any order and after any wait. */

import { CamtoolError } from "../../common/errors.ts";
import type { FrameBuffer } from "../../formats/frame_buffer.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { Isp, IspOpener, OutputSpec } from "../../isp/isp.ts";
import type { IspParams } from "../../isp/params.ts";
import type { Statistics, StatisticsRequest } from "../../isp/statistics.ts";
import type { SourceFrame } from "../../sources/source.ts";
import type { Pictures } from "../api.ts";
import type { StreamPlan } from "../stream_plan.ts";

export class StreamIsp {
  /** The buffers for the source to fill. */
  readonly sourceBuffers: readonly FrameBuffer[];
  readonly #isp: Isp;
  /** Kept from the source, for frames that were copied out and come back to be developed. */
  readonly #spareBuffer?: FrameBuffer;
  #spareIdle: Promise<unknown> = Promise.resolve();
  /** Resolves when the ISP has finished with every frame so far. */
  #idle?: Promise<unknown>;
  #newestSequence = -Infinity;
  #isClosed = false;

  private constructor(isp: Isp, bufferCount: number) {
    this.#isp = isp;
    this.sourceBuffers = isp.inputBuffers.slice(0, bufferCount);
    this.#spareBuffer = isp.inputBuffers.at(bufferCount);
  }

  static async open(openIsp: IspOpener, plan: StreamPlan): Promise<StreamIsp> {
    const { stream, outputs, options, bufferCount } = plan;
    const isp = await openIsp({
      input: stream.format as RawFormat,
      whiteLevel: stream.description.whiteLevel,
      inputBufferCount: bufferCount + Number(options.developsCopies ?? false),
      outputs,
      outputBufferCount: options.heldPictures ?? 4,
      preset: options.preset ?? "video",
      skip: new Set(options.skip),
      threads: options.threads ?? navigator.hardwareConcurrency,
      keepsHistory: options.keepsHistory ?? true,
    });
    return new StreamIsp(isp, bufferCount);
  }

  gatherStatistics(frame: FrameBuffer, request: StatisticsRequest): Promise<Statistics> {
    return this.#isp.gatherStatistics(frame, request);
  }

  /** A frame that comes after a later one would turn the history back, so it is kept out of it. */
  develop(
    frame: SourceFrame,
    params: IspParams,
    outputs: readonly OutputSpec[],
  ): Promise<Pictures> {
    const isAside = frame.sequence < this.#newestSequence;
    this.#newestSequence = Math.max(this.#newestSequence, frame.sequence);
    return this.#process(frame.buffer, params, outputs, isAside);
  }

  developCopy(
    bytes: Uint8Array,
    params: IspParams,
    outputs: readonly OutputSpec[],
  ): Promise<Pictures> {
    const developing = this.#spareIdle.then(() => {
      this.#checkOpen();
      this.#spareBuffer!.view().set(bytes);
      return this.#process(this.#spareBuffer!, params, outputs, true);
    });
    this.#spareIdle = developing.catch(() => {});
    return developing;
  }

  async close(): Promise<void> {
    await this.#spareIdle;
    this.#isClosed = true;
    await this.#idle;
    this.#isp.close();
  }

  async #process(
    buffer: FrameBuffer,
    params: IspParams,
    outputs: readonly OutputSpec[],
    isAside: boolean,
  ): Promise<Pictures> {
    this.#checkOpen();
    const crops = outputs.map(({ crop }) => crop);
    const developing = this.#isp.process(buffer, params, { crops, isAside });
    this.#idle = Promise.allSettled([this.#idle, developing]).then(() => {});
    const { images, release } = await developing;
    return { images, [Symbol.dispose]: release };
  }

  #checkOpen(): void {
    if (!this.#isClosed) return;
    throw new CamtoolError(
      "usage",
      "This frame can no longer be developed: its camera has been closed or started again",
    );
  }
}
