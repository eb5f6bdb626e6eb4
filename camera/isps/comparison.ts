/** Puts one frame through a hardware ISP and, at a small size, through the software one. */

import type { FrameBuffer } from "../../formats/frame_buffer.ts";
import type { IspConfiguration, IspOpener } from "../../isp/isp.ts";
import type { IspParams } from "../../isp/params.ts";
import type { Statistics, StatisticsRequest, Target } from "../../isp/statistics.ts";
import type { FrontEndMeasurement, HardwareIsp } from "../../sources/hardware.ts";
import type { SourceFrame } from "../../sources/source.ts";
import { CopyingIsp } from "./copying_isp.ts";
import {
  allowingForNoise,
  COMPARED_SIZE,
  histogramMean,
  type IspDifference,
  pictureDifferences,
  statisticsDifferences,
} from "./differences.ts";
import { processIn } from "./software_stream_isp.ts";
import type { DevelopOrder, FrameLevels } from "./stream_isp.ts";

type ComparedFrame = Pick<SourceFrame, "buffer" | "measured">;

/** A Pi 5's front end has already decompanded the frame. */
export function levelsAsDelivered<Levels extends FrameLevels>(
  target: Target,
  levels: Levels,
): Levels {
  return target === "pisp" ? { ...levels, decompand: undefined } : levels;
}

/** The blocks whose results can be foretold. Each ISP denoises, sharpens and maps tones its own way. */
function comparable(params: IspParams): IspParams {
  const { decompand, blackLevels, shading, colourGains, digitalGain, ccm, gamma } = params;
  return { decompand, blackLevels, shading, colourGains, digitalGain, ccm, gamma };
}

export class IspComparison implements Disposable {
  /** The mean of the frame whose statistics were last compared, as software measures it. */
  #rawLevel = Infinity;

  private constructor(
    private readonly hardware: HardwareIsp,
    private readonly target: Target,
    private readonly software: CopyingIsp,
    private readonly configuration: IspConfiguration,
  ) {}

  /** `configuration` is what the software ISP would have for the stream. */
  static async open(
    hardware: HardwareIsp,
    target: Target,
    openIsp: IspOpener,
    configuration: IspConfiguration,
  ): Promise<IspComparison> {
    const outputs = configuration.outputs.map((output) => ({ ...output, ...COMPARED_SIZE }));
    const software = await CopyingIsp.open(openIsp, {
      ...configuration,
      ...{ outputs, inputBufferCount: 1, outputBufferCount: 1 },
      ...{ preset: "fast", skip: new Set(), usesCallingThread: true, keepsHistory: false },
    });
    return new IspComparison(hardware, target, software, configuration);
  }

  /** With `runsEveryBlock`, the hardware also runs the blocks that cannot be foretold. */
  async comparePictures(
    frame: ComparedFrame,
    { params, outputs }: DevelopOrder,
    runsEveryBlock = false,
  ): Promise<IspDifference[]> {
    if (outputs.length === 0) return [];
    const plain = comparable(params);
    const order = { params: runsEveryBlock ? params : plain, outputs };
    // The first job leaves a history for the second to read.
    if (runsEveryBlock) {
      (await processIn(this.hardware, frame.buffer, order, false))[Symbol.dispose]();
    }
    using theirs = await processIn(this.hardware, frame.buffer, order, !runsEveryBlock);
    const delivered = { params: levelsAsDelivered(this.target, plain), outputs };
    using ours = await processIn(this.software.isp, this.#load(frame), delivered, true);
    const differences = theirs.images.flatMap((image, at) =>
      pictureDifferences(image, ours.images[at])
    );
    return allowingForNoise(differences, this.#rawLevel);
  }

  /** `params` matter only on a Pi 4, which measures as it develops. */
  async compareStatistics(
    frame: ComparedFrame,
    params: IspParams | undefined,
  ): Promise<IspDifference[]> {
    const { statistics, request } = frame.measured ?? await this.#measureWhole(frame, params!);
    const ours = await this.measureInSoftware(frame, request);
    this.#rawLevel = histogramMean(ours.histogram);
    return statisticsDifferences(statistics, ours, this.configuration.input);
  }

  measureInSoftware(frame: ComparedFrame, request: StatisticsRequest): Promise<Statistics> {
    const asked = {
      ...levelsAsDelivered(this.target, request),
      detail: undefined,
      wantCells: false,
    };
    return this.software.isp.gatherStatistics(this.#load(frame), asked);
  }

  [Symbol.dispose](): void {
    this.software[Symbol.dispose]();
  }

  #load(frame: ComparedFrame): FrameBuffer {
    return this.software.load(0, frame, () => frame.buffer.view());
  }

  /** Whether a Pi 4's statistics follow the crop is unknown, so this job has none. */
  async #measureWhole(frame: ComparedFrame, params: IspParams): Promise<FrontEndMeasurement> {
    const { input: { width, height }, outputs } = this.configuration;
    const crops = outputs.map(() => ({ x: 0, y: 0, width, height }));
    const result = await this.hardware.process(frame.buffer, comparable(params), {
      crops,
      isAside: true,
    });
    result.release();
    const { blackLevels, shading, colourGains } = params;
    const request: StatisticsRequest = { target: "bcm2835", blackLevels, shading, colourGains };
    return { statistics: result.statistics!, request };
  }
}
