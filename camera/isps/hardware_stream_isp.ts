/**
 * A board's ISP for one stream, with the software ISP behind it.
 *
 * A Pi 5 measures each frame as it arrives, and develops it when asked. A Pi 4 measures a frame only
 * by developing it, so its pictures are made at once and kept until they are wanted. Statistics that
 * the hardware lacks, such as a plug-in's, are gathered in software from a copy.
 *
 * The hardware is not trusted. The first frame, and the first that is neither too dark nor too
 * bright to show anything, also go through the software ISP. After a disagreement, an error or a
 * hang, the frames go on arriving in the same buffers and are copied into the software ISP, so none
 * is lost to it.
 */

import { CamtoolError } from "../../common/errors.ts";
import type { FrameBuffer } from "../../formats/frame_buffer.ts";
import { missingStages } from "../../isp/hardware/abilities.ts";
import { HardwareRefusal } from "../../isp/hardware/refusal.ts";
import type { IspConfiguration, IspOpener, Stage } from "../../isp/isp.ts";
import type { IspParams } from "../../isp/params.ts";
import type { Statistics, StatisticsRequest, Target } from "../../isp/statistics.ts";
import type { BoardIsp, HardwareIsp, HardwareIspResult } from "../../sources/hardware.ts";
import type { SourceFrame } from "../../sources/source.ts";
import type { Pictures } from "../api.ts";
import type { StreamPlan } from "../stream_plan.ts";
import type { IspChoice } from "./choice.ts";
import { IspComparison, levelsAsDelivered } from "./comparison.ts";
import { CopyingIsp } from "./copying_isp.ts";
import {
  describeDifference,
  histogramMean,
  type IspDifference,
  isTooLarge,
} from "./differences.ts";
import { withColourGains } from "./late_gains.ts";
import { ispConfigurationOf, processIn } from "./software_stream_isp.ts";
import {
  type DevelopOrder,
  type FrameLevels,
  type FrameStatistics,
  IspJobs,
  type StreamIsp,
} from "./stream_isp.ts";

export interface HardwareContext {
  board: BoardIsp;
  choice: IspChoice;
  openIsp: IspOpener;
}

/** A frame whose mean is outside these, on the 16-bit scale, hides most mistakes in black or white. */
const TELLING_LEVELS = { min: 2000, max: 45_000 };
/** The stages that change the picture too much to be left out where an ISP lacks them. */
const NEEDED_STAGES: [Stage, deed: string][] = [
  ["stitch", "merge HDR"],
  ["tonemap", "map tones"],
  ["decompand", "decompand"],
];
/** What a plug-in can still change after a Pi 4 has developed the frame to measure it. */
const LATE_PARAMS = ["colourGains", "digitalGain", "ccm", "shading", "gamma"] as const;

function isSameOrder(first: DevelopOrder, second: DevelopOrder): boolean {
  return LATE_PARAMS.every((key) =>
    first.params[key] === second.params[key] ||
    JSON.stringify(first.params[key]) === JSON.stringify(second.params[key])
  );
}

/** What these parameters ask for that this hardware cannot do. */
function inabilityFor(target: Target, params: IspParams): string | undefined {
  if (params.greenRatio !== undefined) return "give the two greens different gains";
  const missing = missingStages(target, params);
  return NEEDED_STAGES.find(([stage]) => missing.includes(stage))?.[1];
}

function checkAgreement(differences: readonly IspDifference[]): void {
  const worst = differences.find(isTooLarge);
  if (worst) throw new CamtoolError("timeout", describeDifference(worst));
}

export function openHardwareIsp(board: BoardIsp, plan: StreamPlan): Promise<HardwareIsp> {
  const { input, inputBufferCount, outputs, outputBufferCount, keepsHistory } = ispConfigurationOf(
    plan,
  );
  const { crop, width, height } = plan.stream.mode;
  return board.open({
    ...{ input, inputBufferCount, outputs, keepsHistory },
    binning: { across: crop.width / width, down: crop.height / height },
    // The comparison needs one, and a Pi 4 one for each frame that it has measured.
    outputBufferCount: outputBufferCount + 1 + plan.bufferCount,
  });
}

export class HardwareStreamIsp implements StreamIsp {
  readonly sourceBuffers: readonly FrameBuffer[];
  readonly #hardware: HardwareIsp;
  readonly #target: Target;
  readonly #context: HardwareContext;
  readonly #plan: StreamPlan;
  readonly #configuration: IspConfiguration;
  readonly #jobs = new IspJobs();
  /** On a Pi 4, the pictures that measuring has made and that nobody has taken. */
  readonly #early = new Map<SourceFrame, { order: DevelopOrder; result: HardwareIspResult }>();
  /** Open until a frame of a telling brightness has been compared. */
  #comparison?: Promise<IspComparison>;
  #hasComparedFirst = false;
  #latestStatistics?: Statistics;
  #meter?: Promise<CopyingIsp>;
  /** Set once the hardware has been given up. It rejects where software may not take over. */
  #fallback?: Promise<CopyingIsp>;

  private constructor(hardware: HardwareIsp, context: HardwareContext, plan: StreamPlan) {
    this.#hardware = hardware;
    this.#target = context.board.target;
    this.#context = context;
    this.#plan = plan;
    this.#configuration = ispConfigurationOf(plan);
    this.sourceBuffers = hardware.inputBuffers.slice(0, plan.bufferCount);
    const { series } = plan.options;
    this.#hasComparedFirst = series !== undefined && series === context.choice.checkedSeries;
    if (this.#hasComparedFirst) return;
    // Its kernels are compiled while the sensor starts.
    this.#comparison = IspComparison.open(
      hardware,
      this.#target,
      context.openIsp,
      this.#configuration,
    );
    this.#comparison.catch(() => {});
  }

  static async open(context: HardwareContext, plan: StreamPlan): Promise<HardwareStreamIsp> {
    return new HardwareStreamIsp(await openHardwareIsp(context.board, plan), context, plan);
  }

  prepare(request: StatisticsRequest): void {
    this.#hardware.measureAs?.({ ...request, target: this.#target, detail: undefined });
  }

  asDelivered<Levels extends FrameLevels>(levels: Levels): Levels {
    return levelsAsDelivered(this.#target, levels);
  }

  async measure(
    frame: SourceFrame,
    request: StatisticsRequest,
    early: () => DevelopOrder,
  ): Promise<FrameStatistics> {
    this.prepare(request);
    // A Pi 5's driver may lose a frame's statistics.
    const isMeasurable = this.#target !== "pisp" || frame.measured !== undefined;
    const suitsHardware = isMeasurable && request.target === this.#target && !request.detail &&
      !request.wantCells;
    const measured = suitsHardware
      ? await this.#try(() => this.#measureInHardware(frame, request, early))
      : undefined;
    const statistics = this.#latestStatistics = measured ??
      await this.#measureInSoftware(frame, request);
    return { statistics, areFromHardware: measured !== undefined };
  }

  async confirm(frame: SourceFrame, order: DevelopOrder): Promise<void> {
    const inability = inabilityFor(this.#target, order.params);
    if (inability && order.outputs.length > 0) {
      await this.#giveUp(() =>
        this.#context.choice.decline(this.#plan.options, `it cannot ${inability}`)
      );
    }
    if (!this.#comparison || (this.#target === "pisp" && !frame.measured)) return;
    const level = histogramMean(this.#latestStatistics!.histogram) * order.params.digitalGain;
    const isTelling = level >= TELLING_LEVELS.min && level <= TELLING_LEVELS.max;
    if (isTelling || !this.#hasComparedFirst) await this.#try(() => this.#compare(frame, order));
    this.#hasComparedFirst = true;
    if (isTelling) this.#context.choice.checkedSeries = this.#plan.options.series;
    if (isTelling || this.#fallback) await this.#closeComparison();
  }

  develop(frame: SourceFrame, order: DevelopOrder): Promise<Pictures> {
    return this.#jobs.run(async () => {
      const isAside = this.#jobs.isAside(frame);
      const pictures = this.#takeEarly(frame, order) ??
        await this.#try(() => processIn(this.#hardware, frame.buffer, order, isAside));
      if (pictures) return pictures;
      const software = await this.#fallback!;
      return processIn(software.isp, this.#load(software, frame), this.#delivered(order), isAside);
    });
  }

  developCopy(bytes: Uint8Array, order: DevelopOrder): Promise<Pictures> {
    const spareIndex = this.sourceBuffers.length;
    return this.#jobs.runInSpare(async () => {
      const pictures = await this.#try(async () => {
        const spare = this.#hardware.inputBuffers[spareIndex];
        await this.#hardware.fill(spare, bytes);
        return processIn(this.#hardware, spare, order, true);
      });
      if (pictures) return pictures;
      const software = await this.#fallback!;
      return processIn(
        software.isp,
        software.load(spareIndex, bytes, () => bytes),
        this.#delivered(order),
        true,
      );
    });
  }

  forget(frame: SourceFrame): void {
    this.#early.get(frame)?.result.release();
    this.#early.delete(frame);
  }

  async close(): Promise<void> {
    await this.#jobs.close();
    for (const frame of this.#early.keys()) this.forget(frame);
    await this.#closeComparison();
    for (const opening of [this.#meter, this.#fallback]) {
      (await opening?.catch(() => undefined))?.[Symbol.dispose]();
    }
    await this.#hardware.close();
  }

  /** Undefined if the hardware has been given up, now or before. */
  async #try<T>(work: () => Promise<T>): Promise<T | undefined> {
    try {
      if (!this.#fallback) return await work();
    } catch (error) {
      if (!(error instanceof CamtoolError)) throw error;
      const { choice } = this.#context;
      await this.#giveUp(() =>
        error instanceof HardwareRefusal
          ? choice.decline(this.#plan.options, error.reason)
          : choice.noteFailure(this.#plan.options, error.message)
      );
    }
    await this.#fallback;
  }

  /** `tell` throws if software may not take over. */
  #giveUp(tell: () => void): Promise<CopyingIsp> {
    const open = async (): Promise<CopyingIsp> => {
      tell();
      return await CopyingIsp.open(this.#context.openIsp, this.#configuration);
    };
    return this.#fallback ??= open();
  }

  async #measureInHardware(
    frame: SourceFrame,
    { colourGains }: StatisticsRequest,
    early: () => DevelopOrder,
  ): Promise<Statistics> {
    const order = frame.measured ? undefined : early();
    // The algorithms must not learn from statistics that have never been checked.
    if (!this.#hasComparedFirst) {
      await this.#checkStatistics(frame, order?.params);
    }
    if (!order) {
      const { statistics, request } = frame.measured!;
      if (this.#configuration.input.order === "MONO") return statistics;
      return withColourGains(statistics, request.colourGains, colourGains);
    }
    const crops = order.outputs.map(({ crop }) => crop);
    const result = await this.#hardware.process(frame.buffer, order.params, { crops });
    this.#early.set(frame, { order, result });
    return result.statistics!;
  }

  async #measureInSoftware(frame: SourceFrame, request: StatisticsRequest): Promise<Statistics> {
    const alone = { ...this.#configuration, outputs: [], inputBufferCount: 1 };
    const software =
      await (this.#fallback ?? (this.#meter ??= CopyingIsp.open(this.#context.openIsp, alone)));
    return await software.isp.gatherStatistics(
      this.#load(software, frame),
      this.asDelivered(request),
    );
  }

  async #compare(frame: SourceFrame, order: DevelopOrder): Promise<void> {
    const comparison = await this.#comparison!;
    if (this.#hasComparedFirst) await this.#checkStatistics(frame, order.params);
    checkAgreement(await comparison.comparePictures(frame, order));
  }

  async #checkStatistics(frame: SourceFrame, params: IspParams | undefined): Promise<void> {
    const differences = await (await this.#comparison!).compareStatistics(frame, params);
    if (frame.measured && differences.some(isTooLarge)) this.#context.choice.doubtsFrontEnd = true;
    checkAgreement(differences);
  }

  async #closeComparison(): Promise<void> {
    const opening = this.#comparison;
    this.#comparison = undefined;
    (await opening?.catch(() => undefined))?.[Symbol.dispose]();
  }

  #takeEarly(frame: SourceFrame, order: DevelopOrder): Pictures | undefined {
    const early = this.#early.get(frame);
    if (!early || this.#fallback || !isSameOrder(early.order, order)) {
      return void this.forget(frame);
    }
    this.#early.delete(frame);
    return { images: early.result.images, [Symbol.dispose]: () => early.result.release() };
  }

  /** Each of the hardware's buffers has its counterpart, unless the ISP only measures and has one. */
  #load(software: CopyingIsp, frame: SourceFrame): FrameBuffer {
    const index = this.sourceBuffers.indexOf(frame.buffer) % software.isp.inputBuffers.length;
    return software.load(index, frame, () => frame.buffer.view());
  }

  #delivered(order: DevelopOrder): DevelopOrder {
    return { ...order, params: this.asDelivered(order.params) };
  }
}
