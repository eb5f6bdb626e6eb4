/** One raw frame's way: statistics, algorithms, new settings for the sensor, then the ISP. */

import type { DeviceRequests, FrameResult } from "../../algorithms/controller.ts";
import type { Controls } from "../../algorithms/controls.ts";
import { CamtoolError } from "../../common/errors.ts";
import type { Statistics, StatisticsRequest } from "../../isp/statistics.ts";
import { clamp } from "../../common/numbers.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { RawDescription } from "../../formats/shot.ts";
import type { OutputSpec } from "../../isp/isp.ts";
import type { IspParams } from "../../isp/params.ts";
import type { SourceFrame } from "../../sources/source.ts";
import { WaitBudget } from "../plugins/deadline.ts";
import {
  frameLimitsOf,
  leadsToLongExposure,
  LONG_EXPOSURE_US,
  MOST_QUICK_FRAMES,
} from "../quick_start.ts";
import type { StreamPlan } from "../stream_plan.ts";
import type { PipelineContext } from "./context.ts";
import { forMergedFrame } from "./merged_noise.ts";
import type { Analysis, Pipeline, StreamStart } from "./pipeline.ts";
import { SoftwareStreamIsp } from "../isps/software_stream_isp.ts";
import { asHardwareSetupFailure } from "../isps/setup_failure.ts";
import type { DevelopOrder, FrameLevels, StreamIsp } from "../isps/stream_isp.ts";
import { type Overrides, TunedController } from "./tuned_controller.ts";

/** Lens shading and white balance feed each other, so they need a few rounds to agree. */
const BALANCING_ROUNDS = { min: 3, max: 8 };

function checkRawIsUntouched(isp: StreamIsp, levels: FrameLevels): void {
  if ((isp.asDelivered?.(levels) ?? levels).decompand === levels.decompand) return;
  throw new CamtoolError(
    "usage",
    "With this tuning, the Pi 5's ISP would decompand the raw frames. Use --isp software",
  );
}

export class RawPipeline implements Pipeline {
  algorithms?: TunedController;
  heldExposure?: Pipeline["heldExposure"];
  protected readonly context: PipelineContext;
  protected readonly overrides: Overrides = { gainFactor: 1 };
  #open?: { plan: StreamPlan; isp: StreamIsp };
  #mustBalance = false;
  /** How many more frames may come before the long exposure that a quick start leads to. */
  #framesBeforeLong = 0;

  constructor(context: PipelineContext) {
    this.context = context;
  }

  async openStream(plan: StreamPlan): Promise<StreamStart> {
    const { opened, options: cameraOptions, plugins, onNotice } = this.context;
    const { stream, options } = plan;
    const isFirstStream = !this.algorithms;
    // It comes first, so that nothing has been settled if the hardware cannot do what is asked.
    const isp = await this.#openIsp(plan);
    this.#open = { plan, isp };
    this.#mustBalance = options.balancesFirstFrame ?? false;
    this.#framesBeforeLong = leadsToLongExposure(plan.quickControls) ? MOST_QUICK_FRAMES : 0;
    const { controller, tuning } = this.algorithms ??= await TunedController.load({
      opened,
      stream,
      options: cameraOptions,
      overrides: this.overrides,
      revision: this.context.hooks.recordedRevision,
      builtInTarget: plan.hardware,
      pluginNames: () => plugins.host.notes.map(({ name }) => name),
      onNotice,
    });
    await plugins.host.start({ tuning, sensors: [opened.source.info.model] });
    plugins.waitBudget = opened.source.waitsForConsumer
      ? undefined
      : new WaitBudget(plan.bufferCount);

    const { min, max } = stream.mode.frameDurationUs;
    const fixedUs = options.fps && min < max ? 1e6 / options.fps : undefined;
    const denoises = controller.algorithm("denoise") ?? controller.algorithm("sdn");
    const controls: Controls = {
      FrameDurationLimits: frameLimitsOf(plan),
      ...isFirstStream && denoises &&
        { NoiseReductionMode: options.preset === "best" ? "colour_high_quality" : "colour_fast" },
      ...options.controls,
    };
    const startControls = isFirstStream ? this.firstControls(controls) : controls;
    const startRequestId = this.setControls({ ...startControls, ...plan.quickControls });
    controller.followSeries(options.series);
    const requests = controller.configure(stream.mode, plugins.decisions);
    this.#moveOptics(requests);
    const firstMeasuring = this.#withOverrides(controller.firstStatisticsRequest());
    isp.prepare?.(firstMeasuring);
    if (options.needsRaw || plan.outputs.length === 0) checkRawIsUntouched(isp, firstMeasuring);
    const fps = fixedUs ? 1e6 / clamp(fixedUs, min, max) : options.fps || undefined;
    return {
      buffers: isp.sourceBuffers,
      firstRequest: requests.sensorRequest,
      startControls,
      startRequestId,
      fps,
    };
  }

  setControls(controls: Controls): number {
    const id = this.algorithms!.controller.queueRequest(controls);
    if (controls.AnalogueGain !== undefined) this.overrides.digitalGain = undefined;
    this.context.plugins.noteControls(controls);
    return id;
  }

  async analyse(frame: SourceFrame, outputs: readonly OutputSpec[]): Promise<Analysis> {
    const { opened: { source }, hooks, plugins } = this.context;
    const { overrides } = this;
    const { plan, isp } = this.#open!;
    const newTuning = this.algorithms!.takeQueued();
    if (newTuning) plugins.host.mentionAbsent(newTuning, "a change of scene starts none");
    const { controller } = this.algorithms!;
    if (this.#mustBalance) await this.#balanceOn(frame, outputs);
    if (this.#framesBeforeLong > 0) {
      // Short frames may have seen only noise, so start-up lasts until a long one has come.
      controller.hurry();
      this.#framesBeforeLong = frame.report.exposureUs > LONG_EXPOSURE_US
        ? 0
        : this.#framesBeforeLong - 1;
    }

    const measuredAs = this.#withOverrides(controller.beginFrame(frame.report, plugins.request));
    const { blackLevels } = measuredAs;
    const orderOf = (chosen: IspParams): DevelopOrder => ({
      outputs,
      params: {
        ...forMergedFrame(chosen, plan.stream.description),
        blackLevels,
        shading: overrides.shading ?? chosen.shading,
        digitalGain: (overrides.digitalGain ?? chosen.digitalGain) * overrides.gainFactor,
      },
    });
    const recalled = this.recallStatistics(measuredAs);
    const { statistics, areFromHardware } = recalled
      ? { statistics: recalled, areFromHardware: false }
      : await isp.measure(frame, measuredAs, () => orderOf(controller.preparedIspParams()));
    if (hooks.askGroup) {
      controller.follow(await hooks.askGroup(() => controller.survey(statistics)));
    }
    const state = controller.runAlgorithms(statistics);
    const answer = await plugins.run(
      plugins.frameOf(state, frame.sequence, statistics.detail),
      hooks.recallPluginLag?.(),
    );
    const result = controller.concludeFrame(answer.decisions);
    this.#moveOptics(result);
    source.notifyColourGains?.(result.ispParams.colourGains);
    // This comes last, so that a source can send all of them to its devices in one message.
    source.queueRequest({ ...result.sensorRequest, ...this.heldExposure });

    const order = orderOf(result.ispParams);
    const params = isp.asDelivered?.(order.params) ?? order.params;
    await isp.confirm?.(frame, order);
    return {
      metadata: {
        ...result.metadata,
        ...answer.metadata,
        DigitalGain: params.digitalGain,
        SensorBlackLevels: blackLevels,
      },
      settled: result.settled,
      newTuning,
      develop: (options) => isp.develop(frame, { ...order, ...options }),
      developCopy: (bytes) => isp.developCopy(bytes, order),
      release: () => isp.forget?.(frame),
      raw: {
        format: plan.stream.format as RawFormat,
        measuredAs,
        statistics,
        areFromHardware,
        sensorBitDepth: plan.sensorBitDepth,
        result,
        params,
        describe: () => this.#describe(plan, params, result),
      },
    };
  }

  async closeStream(): Promise<void> {
    await this.#open?.isp.close();
    this.#open = undefined;
  }

  protected recallStatistics(request: StatisticsRequest): Statistics | undefined {
    return this.context.hooks.recallStatistics?.(request);
  }

  /** The controls for the camera's very first frame, from those that were asked for. */
  protected firstControls(controls: Controls): Controls {
    return controls;
  }

  /** Shows one frame to the colour algorithms again and again, as if more like it had come before. */
  async #balanceOn(frame: SourceFrame, outputs: readonly OutputSpec[]): Promise<void> {
    this.#mustBalance = false;
    const [{ controller }, { isp, plan }] = [this.algorithms!, this.#open!];
    controller.hurry();
    if (plan.options.controls?.ColourGains) return;
    for (let round = 1; round <= BALANCING_ROUNDS.max; round++) {
      const request = this.#withOverrides(controller.beginRehearsal(frame.report));
      const { blackLevels } = request;
      const { statistics } = await isp.measure(frame, request, () => ({
        outputs,
        params: { ...controller.preparedIspParams(), blackLevels },
      }));
      isp.forget?.(frame);
      if (controller.finishRehearsal(statistics) && round >= BALANCING_ROUNDS.min) return;
    }
  }

  async #openIsp(plan: StreamPlan): Promise<StreamIsp> {
    const { opened: { source }, ispChoice: choice, openIsp } = this.context;
    if (!plan.hardware) return await SoftwareStreamIsp.open(openIsp, plan);
    const { HardwareStreamIsp } = await import("../isps/hardware_stream_isp.ts");
    return await asHardwareSetupFailure(
      HardwareStreamIsp.open({ board: source.boardIsp!, choice, openIsp }, plan),
    );
  }

  #withOverrides(request: StatisticsRequest): StatisticsRequest {
    return { ...request, blackLevels: this.overrides.blackLevels ?? request.blackLevels };
  }

  #moveOptics({ lensCode, irisCode, zoomCode }: DeviceRequests): void {
    const { source } = this.context.opened;
    if (lensCode !== undefined) source.moveLens(lensCode);
    if (irisCode !== undefined) source.moveIris?.(irisCode);
    if (zoomCode !== undefined) source.moveZoom?.(zoomCode);
  }

  #describe(plan: StreamPlan, params: IspParams, { metadata }: FrameResult): RawDescription {
    const { description } = plan.stream;
    const { blackLevels, shading, noise, colourGains: gains, ccm } = params;
    return {
      ...description,
      ...{ blackLevels, shading, noise },
      // Raw frames cannot be mirrored, so their files say how they are to be shown.
      orientation: plan.orientation,
      asShot: { gains, ccm, temperatureK: metadata.ColourTemperature },
      calibrations: this.algorithms!.controller.colourCalibrations() ?? description.calibrations,
    };
  }
}
