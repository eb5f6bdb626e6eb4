/** One raw frame's way: statistics, algorithms, new settings for the sensor, then the ISP. */

import type { Controller, FrameResult } from "../../algorithms/controller.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { RawDescription } from "../../formats/shot.ts";
import type { Isp } from "../../isp/isp.ts";
import type { IspParams } from "../../isp/params.ts";
import type { Pictures } from "../api.ts";
import type { Analysis, Pipeline } from "../frame.ts";
import type { Steering } from "../plugins/steering.ts";
import type { FrameSource, SourceFrame } from "../../sources/source.ts";

/** Values that replace the algorithms' own. They are read anew for each frame. */
export interface Overrides extends Pick<RawDescription, "blackLevels" | "shading"> {
  digitalGain?: number;
  /** Multiplies the digital gain. */
  gainFactor: number;
}

export interface RawPipelineParts {
  source: FrameSource;
  format: RawFormat;
  description: RawDescription;
  controller: Controller;
  steering: Steering;
  isp: Isp;
  overrides: Overrides;
  /** Runs the algorithms on the first frame until they settle, as a file has no frames to spare. */
  settlesOnFirstFrame: boolean;
}

/** Shading and contrast need a few rounds even when exposure and colour are right at once. */
const SETTLING_ROUNDS = { min: 4, max: 16 };

export class RawPipeline implements Pipeline {
  readonly #parts: RawPipelineParts;
  #isFirstFrame = true;
  /** Resolves when the ISP has finished with every frame so far. */
  #ispIdle?: Promise<unknown>;

  constructor(parts: RawPipelineParts) {
    this.#parts = parts;
  }

  get buffers(): readonly Uint8Array[] {
    return this.#parts.isp.inputBuffers;
  }

  async analyse(frame: SourceFrame): Promise<Analysis> {
    let analysis = await this.#runAlgorithms(frame);
    if (this.#isFirstFrame && this.#parts.settlesOnFirstFrame) {
      for (let round = 1; round < SETTLING_ROUNDS.max; round++) {
        const { exposure, colour } = analysis.settled;
        if (exposure && colour && round >= SETTLING_ROUNDS.min) break;
        const requestId = analysis.raw!.result.sensorRequest.id;
        analysis = await this.#runAlgorithms({ ...frame, report: { ...frame.report, requestId } });
      }
      analysis.settled = { exposure: true, colour: true, focus: true };
    }
    this.#isFirstFrame = false;
    return analysis;
  }

  async close(): Promise<void> {
    await this.#ispIdle;
    this.#parts.isp.close();
  }

  async #runAlgorithms(frame: SourceFrame): Promise<Analysis> {
    const { buffer, report, recall, sequence } = frame;
    const { source, format, controller, steering, isp, overrides } = this.#parts;
    const request = controller.beginFrame(report, steering.request);
    const blackLevels = overrides.blackLevels ?? request.blackLevels;
    const measuredAs = { ...request, blackLevels };
    const statistics = recall?.(measuredAs) ??
      await isp.gatherStatistics(buffer, measuredAs);
    if (frame.confer) controller.follow(await frame.confer(() => controller.survey(statistics)));
    const state = controller.runAlgorithms(statistics);
    const steer = await steering.steer(steering.frameOf(state, sequence, statistics.detail), frame);
    const result = controller.concludeFrame(steer.decisions);
    source.queueRequest(result.sensorRequest);
    if (result.lensCode !== undefined) source.moveLens(result.lensCode);
    if (result.irisCode !== undefined) source.moveIris?.(result.irisCode);
    source.notifyColourGains?.(result.ispParams.colourGains);

    const params: IspParams = {
      ...result.ispParams,
      blackLevels,
      shading: overrides.shading ?? result.ispParams.shading,
      digitalGain: (overrides.digitalGain ?? result.ispParams.digitalGain) * overrides.gainFactor,
    };
    return {
      metadata: {
        ...result.metadata,
        ...steer.metadata,
        DigitalGain: params.digitalGain,
        SensorBlackLevels: blackLevels,
      },
      settled: result.settled,
      develop: async (): Promise<Pictures> => {
        const developing = isp.process(buffer, params);
        this.#ispIdle = Promise.allSettled([this.#ispIdle, developing]).then(() => {});
        const developed = await developing;
        return { images: developed.images, [Symbol.dispose]: () => developed.release() };
      },
      raw: {
        format,
        measuredAs,
        statistics,
        result,
        describe: () => this.#describe(params, result),
      },
    };
  }

  #describe(params: IspParams, { metadata }: FrameResult): RawDescription {
    const { description, controller } = this.#parts;
    const { blackLevels, shading, noise, colourGains: gains, ccm } = params;
    return {
      ...description,
      ...{ blackLevels, shading, noise },
      asShot: { gains, ccm, temperatureK: metadata.ColourTemperature },
      calibrations: controller.colourCalibrations() ?? description.calibrations,
    };
  }
}
