/** The software ISP, with the source filling its buffers. */

import type { FrameBuffer } from "../../formats/frame_buffer.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { Isp, IspConfiguration, IspOpener } from "../../isp/isp.ts";
import type { StatisticsRequest } from "../../isp/statistics.ts";
import type { SourceFrame } from "../../sources/source.ts";
import type { Pictures } from "../api.ts";
import type { StreamPlan } from "../stream_plan.ts";
import { type DevelopOrder, type FrameStatistics, IspJobs, type StreamIsp } from "./stream_isp.ts";

/** With one spare input buffer, after the source's, if copies of frames are to be developed. */
export function ispConfigurationOf(plan: StreamPlan): IspConfiguration {
  const { stream, outputs, options, bufferCount } = plan;
  return {
    input: stream.format as RawFormat,
    whiteLevel: stream.description.whiteLevel,
    inputBufferCount: bufferCount + Number(options.developsCopies ?? false),
    outputs,
    outputBufferCount: options.heldPictures ?? 4,
    preset: options.preset ?? "video",
    skip: new Set(options.skip),
    threads: options.threads ?? navigator.hardwareConcurrency,
    keepsHistory: options.keepsHistory ?? true,
  };
}

export async function processIn(
  isp: Pick<Isp, "process">,
  buffer: FrameBuffer,
  { params, outputs, isMainOnly }: DevelopOrder,
  isAside: boolean,
): Promise<Pictures> {
  const crops = outputs.map(({ crop }) => crop);
  const result = await isp.process(buffer, params, { crops, isAside, isMainOnly });
  return { images: result.images, [Symbol.dispose]: () => result.release() };
}

export class SoftwareStreamIsp implements StreamIsp {
  readonly sourceBuffers: readonly FrameBuffer[];
  readonly #isp: Isp;
  readonly #jobs = new IspJobs();

  private constructor(isp: Isp, bufferCount: number) {
    this.#isp = isp;
    this.sourceBuffers = isp.inputBuffers.slice(0, bufferCount);
  }

  static async open(openIsp: IspOpener, plan: StreamPlan): Promise<SoftwareStreamIsp> {
    return new SoftwareStreamIsp(await openIsp(ispConfigurationOf(plan)), plan.bufferCount);
  }

  async measure({ buffer }: SourceFrame, request: StatisticsRequest): Promise<FrameStatistics> {
    return {
      statistics: await this.#isp.gatherStatistics(buffer, request),
      areFromHardware: false,
    };
  }

  develop(frame: SourceFrame, order: DevelopOrder): Promise<Pictures> {
    return this.#jobs.run(() =>
      processIn(this.#isp, frame.buffer, order, this.#jobs.isAside(frame))
    );
  }

  developCopy(bytes: Uint8Array, order: DevelopOrder): Promise<Pictures> {
    return this.#jobs.runInSpare(() => {
      const spare = this.#isp.inputBuffers[this.sourceBuffers.length];
      spare.view().set(bytes);
      return processIn(this.#isp, spare, order, true);
    });
  }

  async close(): Promise<void> {
    await this.#jobs.close();
    this.#isp.close();
  }
}
