/** The raw pipeline for frames that were exposed long ago, and of which there may be only one. */

import type { Controls } from "../../algorithms/controls.ts";
import type { SensorReport } from "../../algorithms/sensor.ts";
import { takesTurns } from "../../algorithms/stored_channel.ts";
import type { OutputSpec } from "../../isp/isp.ts";
import type { Statistics, StatisticsRequest } from "../../isp/statistics.ts";
import { type ChannelFrame, framesOfOtherChannels } from "../../sources/files/other_channels.ts";
import type { SourceFrame } from "../../sources/source.ts";
import type { StreamPlan } from "../stream_plan.ts";
import { withStoredControls } from "./choose_tuning.ts";
import type { Analysis, StreamStart } from "./pipeline.ts";
import { RawPipeline } from "./raw_pipeline.ts";

/** Shading and contrast need a few rounds even when exposure and colour are right at once. */
const SETTLING_ROUNDS = { min: 4, max: 16 };

export class FilePipeline extends RawPipeline {
  #isFirstFrame = true;
  /** Whether the buffer holds a later frame than the one that the source gave. */
  #isLookingAhead = false;
  /** The HDR mode that a recording has put in force. Absent once the application has chosen one. */
  #recordedHdrMode?: string;

  override async openStream(plan: StreamPlan): Promise<StreamStart> {
    this.#isFirstFrame = true;
    const isFirstStream = !this.algorithms;
    // A file's frames cannot be paced, so a rate only says how they are to be played.
    const start = await super.openStream({ ...plan, options: { ...plan.options, fps: 0 } });
    if (isFirstStream && !plan.options.controls?.HdrMode && this.context.opened.stored!.recorded) {
      this.#recordedHdrMode = start.startControls.HdrMode ?? "Off";
    }
    return { ...start, fps: this.context.opened.stored!.fps ?? (plan.options.fps || undefined) };
  }

  /** A file cannot be exposed less, so compensation acts on its gain and may take that below 1. */
  override setControls({ ExposureValue, ...others }: Controls): number {
    const id = super.setControls(others);
    if (others.HdrMode !== undefined) this.#recordedHdrMode = undefined;
    if (ExposureValue !== undefined) this.overrides.gainFactor = 2 ** ExposureValue;
    return id;
  }

  override async analyse(frame: SourceFrame, outputs: readonly OutputSpec[]): Promise<Analysis> {
    const storedControls = this.#followHdrMode(frame);
    return { ...await this.#analyseSettled(frame, outputs), storedControls };
  }

  /** A frame's channel means something only in the mode that it was exposed for. */
  #followHdrMode({ report }: SourceFrame): Controls | undefined {
    const HdrMode = report.storedChannel?.hdrMode;
    if (!HdrMode || !this.#recordedHdrMode || HdrMode === this.#recordedHdrMode) return undefined;
    this.#recordedHdrMode = HdrMode;
    super.setControls({ HdrMode });
    return { HdrMode };
  }

  /**
   * A file has no frames to spare, so the algorithms run on its first until they settle. Where
   * channels take turns, each round shows them the first frame of every channel.
   */
  async #analyseSettled(frame: SourceFrame, outputs: readonly OutputSpec[]): Promise<Analysis> {
    let analysis = await super.analyse(frame, outputs);
    if (!this.#isFirstFrame) return analysis;
    this.#isFirstFrame = false;
    const { newTuning } = analysis;
    const others = await this.#otherChannels(frame, analysis);
    const ownBytes = others.length > 0 ? frame.buffer.view().slice() : undefined;
    const analyseAs = async (report: SensorReport, bytes?: Uint8Array): Promise<void> => {
      const requestId = analysis.raw!.result.sensorRequest.id;
      if (bytes) frame.buffer.view().set(bytes);
      this.#isLookingAhead = bytes !== ownBytes;
      analysis = await super.analyse({ ...frame, report: { ...report, requestId } }, outputs);
    };
    const runRound = async (developsOthers: boolean): Promise<void> => {
      for (const { report, bytes } of others) {
        await analyseAs(report, bytes);
        if (developsOthers) (await analysis.develop())[Symbol.dispose]();
      }
      await analyseAs(frame.report, ownBytes);
    };
    for (let round = 1; round < SETTLING_ROUNDS.max; round++) {
      const { exposure, colour } = analysis.settled;
      if (exposure && colour && round >= SETTLING_ROUNDS.min) break;
      await runRound(false);
    }
    // This leaves the ISP a frame to merge the first one with.
    if (others.length > 0) await runRound(outputs.length > 0);
    return { ...analysis, newTuning, settled: { exposure: true, colour: true, focus: true } };
  }

  async #otherChannels({ report }: SourceFrame, { metadata }: Analysis): Promise<ChannelFrame[]> {
    const own = report.storedChannel;
    const isHdr = metadata.HdrChannel && own?.hdrChannel && takesTurns(own.hdrMode);
    const isChosen = metadata.AeChannel !== undefined && own?.agcChannel !== undefined;
    return isHdr || isChosen ? await framesOfOtherChannels(this.context.opened.stored!, own!) : [];
  }

  protected override recallStatistics(request: StatisticsRequest): Statistics | undefined {
    return this.#isLookingAhead ? undefined : super.recallStatistics(request);
  }

  protected override firstControls(controls: Controls): Controls {
    return withStoredControls(controls, this.context.opened, this.algorithms!.tuning);
  }
}
