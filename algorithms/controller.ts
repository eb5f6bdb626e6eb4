/** Runs one camera's algorithms, frame by frame. It is pure: the same inputs give the same results. */

import type { NoticeHandler } from "../common/errors.ts";
import type { RawDescription } from "../formats/shot.ts";
import type { DetailRequest } from "../isp/plugin_statistics/types.ts";
import type { IspParams } from "../isp/params.ts";
import type { Statistics, StatisticsRequest } from "../isp/statistics.ts";
import {
  type Algorithm,
  type AlgorithmDefinition,
  type AlgorithmFrame,
  type Environment,
  monikerOf,
  type Tuning,
} from "./algorithm.ts";
import type { PictureSeries } from "./agc/series.ts";
import { MeasuredNoise } from "./blocks/measured_noise.ts";
import { checkControls, demandsOf } from "./control_checks.ts";
import type { ControlRanges } from "./control_ranges.ts";
import type { Controls } from "./controls.ts";
import { type BuiltInParts, CustomLayer } from "./custom/custom.ts";
import type { Decisions, FrameState } from "./custom/types.ts";
import type { GroupSurvey, Guidance } from "./group/guidance.ts";
import { Histogram } from "./histogram.ts";
import { ispParamsOf, statisticsRequestOf } from "./isp_settings.ts";
import { type AlgorithmMetadata, metadataOf } from "./metadata.ts";
import type { Reasons } from "./reasons.ts";
import { ALGORITHMS } from "./registry.ts";
import { type FrameContext, RequestTracker } from "./requests.ts";
import { type AgcResult, type FrameResults, luxOf, type Settled } from "./results.ts";
import { entriesOf, keepControls, retuned, type TunedAlgorithm } from "./retune.ts";
import { ALGORITHMS_REVISION, hasRevisedNoise } from "./revision.ts";
import type { CameraMode, SensorReport, SensorRequest } from "./sensor.ts";
import { steadyColour, steadyShading } from "./steady_colour.ts";
import { ownChannelOf } from "./stored_channel.ts";
import { withZerosSpeltOut } from "./zero_controls.ts";

/** The temperatures of standard illuminants A and D65, which DNG readers know best. */
const CALIBRATION_LIGHTS_K = [2856, 6504];
const MOST_NOTICES_REMEMBERED = 1000;
const COLOUR_CONTROLS: readonly (keyof Controls)[] = [
  "AwbMode",
  "AwbMethod",
  "ColourGains",
  "ColourTemperature",
  "ColourCorrectionMatrix",
  "Saturation",
];

/** The algorithms that take part in a rehearsal. AGC only says what gain the frame has. */
const REHEARSED = ["decompand", "black_level", "lux", "awb", "agc", "alsc", "contrast"];

export interface ControllerOptions {
  /** Match libcamera's numbers, its known faults included. */
  compat: boolean;
  /** Converge at start-up speed after a large change of light. Off under `compat`. */
  fastConvergence: boolean;
  /** That of a recording which is being replayed. The default is the latest. */
  revision?: number;
  onNotice: NoticeHandler;
}

/** What the sensor and the lens should do next. */
export interface DeviceRequests {
  sensorRequest: SensorRequest;
  /** The lens driver's code, where the camera has a lens and the tuning can drive it. */
  lensCode?: number;
  irisCode?: number;
  zoomCode?: number;
}

/** All that was decided from one frame. Nothing in it changes later. */
export interface FrameResult extends DeviceRequests {
  ispParams: IspParams;
  metadata: AlgorithmMetadata;
  results: FrameResults;
  settled: Settled;
  reasons: Reasons;
  guidance?: Guidance;
}

/** Passes each message on once, however often it comes. */
export function withoutRepeats(onNotice: NoticeHandler): NoticeHandler {
  const given = new Set<string>();
  return (message) => {
    if (given.has(message)) return;
    if (given.size >= MOST_NOTICES_REMEMBERED) given.clear();
    given.add(message);
    onNotice(message);
  };
}

export class Controller {
  readonly #environment: Environment;
  #entries: TunedAlgorithm[];
  #algorithms: Algorithm[];
  readonly #keptControls: Controls = {};
  readonly #custom: CustomLayer;
  readonly #steadyColour: Algorithm;
  readonly #steadyShading: Algorithm;
  readonly #measuredNoise = new MeasuredNoise();
  readonly #requests = new RequestTracker();
  #stream?: { mode: CameraMode; startResults: FrameResults };
  #isRehearsing = false;
  #open?: { frame: AlgorithmFrame; context?: FrameContext; statistics?: Statistics };

  constructor(tuning: Tuning, options: ControllerOptions) {
    const { compat, fastConvergence, revision = ALGORITHMS_REVISION, onNotice } = options;
    this.#environment = {
      target: tuning.target,
      compat,
      fastConvergence: fastConvergence && !compat,
      revision,
      shared: { hdr: { mode: "Off", cadence: [0] }, agcChannelCount: 1, maxDigitalGain: 1 },
      onNotice: withoutRepeats(onNotice),
    };
    this.#entries = entriesOf(tuning);
    this.#algorithms = this.#entries.map(({ definition, parameters }) =>
      definition.create(parameters, this.#environment)
    );
    this.#steadyColour = steadyColour(this.#environment);
    this.#steadyShading = steadyShading(this.#environment);
    this.#custom = new CustomLayer(this.#environment, this.#builtInParts());
  }

  get #definitions(): AlgorithmDefinition[] {
    return this.#entries.map(({ definition }) => definition);
  }

  /** The algorithms, with the custom white balance in its place among them. */
  get #steps(): Algorithm[] {
    if (this.#isRehearsing) {
      return this.#algorithms
        .filter((_, at) => REHEARSED.includes(monikerOf(this.#entries[at].definition.name)));
    }
    const afterAwb = [this.#steadyColour, this.#custom.whiteBalance];
    return [
      ...this.#measuresNoise ? [this.#measuredNoise] : [],
      ...this.#algorithms.toSpliced(this.#writerOf("awb") + 1, 0, ...afterAwb),
      this.#steadyShading,
    ];
  }

  get #measuresNoise(): boolean {
    return hasRevisedNoise(this.#environment) && !this.#isRehearsing && this.#writerOf("noise") < 0;
  }

  /** Changes to another tuning of the same target between two frames, keeping what was learnt. */
  retune(tuning: Tuning): void {
    const before = { entries: this.#entries, algorithms: this.#algorithms };
    const after = retuned(before, tuning, this.#environment, this.#stream!, this.#keptControls);
    this.#entries = after.entries;
    this.#algorithms = after.algorithms;
    this.#custom.retune(this.#builtInParts());
  }

  /** The running algorithm of a kind, such as `awb`, whoever its vendor is. */
  algorithm(moniker: string): Algorithm | undefined {
    return this.#algorithms[this.#definitions.findIndex(({ name }) => monikerOf(name) === moniker)];
  }

  /** Queues controls for the next `configure` or `beginFrame`, and gives the request's id. */
  queueRequest(controls: Controls): number {
    const checked = checkControls(controls, this.#environment.onNotice);
    return this.#requests.queue(withZerosSpeltOut(checked));
  }

  /** What each control that has an effect can be set to, in the running mode. The caller owns it. */
  controlRanges(): ControlRanges {
    if (!this.#stream) return {};
    const { mode } = this.#stream;
    const reported = this.#algorithms
      .flatMap((algorithm) => Object.entries(algorithm.controlRanges?.(mode) ?? {}))
      .filter(([control]) => !this.#obstacleTo(control as keyof Controls, mode));
    return structuredClone(Object.fromEntries(reported));
  }

  /** Starts the first sensor mode or switches to another, keeping what has been learnt. */
  configure(mode: CameraMode, custom: Decisions = {}): DeviceRequests {
    this.#applyRequests(mode);
    const startResults: FrameResults = {};
    this.#custom.whiteBalance.decision = custom.awb;
    for (const algorithm of this.#steps) algorithm.configure?.(mode, startResults);
    this.#custom.override(custom, mode, startResults);
    this.#stream = { mode, startResults };
    this.#open = undefined;
    return this.#deviceRequests(startResults);
  }

  /** From the next `configure`, makes each frame's picture like the last of a series; or no longer. */
  followSeries(series: PictureSeries | undefined): void {
    this.#environment.shared.series = series;
  }

  /** Lets exposure, colour and shading move at start-up speed for the next few frames. */
  hurry(): void {
    for (const algorithm of this.#algorithms) algorithm.hurry?.();
  }

  /** How to measure a mode's first frames, for an ISP that must be told before they come. */
  firstStatisticsRequest(): StatisticsRequest {
    const { mode, startResults } = this.#stream!;
    const { exposureUs, analogueGain } = startResults.agc!;
    const report = { exposureUs, analogueGain, frameDurationUs: exposureUs };
    return statisticsRequestOf(startResults, { mode, report }, this.#environment);
  }

  /** On bcm2835, the open frame's parameters as they stand before it is measured. */
  preparedIspParams(): IspParams {
    return ispParamsOf(this.#open!.frame, this.#environment);
  }

  /** Starts on a frame, and says how the ISP should measure it. */
  beginFrame(report: SensorReport, detail?: DetailRequest): StatisticsRequest {
    if (!this.#stream) throw new Error("beginFrame needs configure first");
    const { mode, startResults } = this.#stream;
    this.#applyRequests(mode);
    const context = this.#contextOf(report);
    const frame: AlgorithmFrame = {
      mode,
      // Some drivers report no exposure or gain at all, and much is divided by them.
      report: {
        ...report,
        exposureUs: report.exposureUs > 0 ? report.exposureUs : 1,
        analogueGain: report.analogueGain > 0 ? report.analogueGain : 1,
      },
      exposedWith: context?.agc,
      results: {},
      settled: { exposure: true, colour: true, focus: true },
      reasons: {},
    };
    this.#open = { frame, context };
    // The Pi 4 measures a frame as it develops it; the Pi 5 measures first.
    if (this.#environment.target === "bcm2835") this.#prepare(frame);
    const request = statisticsRequestOf(startResults, frame, this.#environment);
    if (this.#measuresNoise && this.#measuredNoise.takesTurn(frame)) request.wantNoise = true;
    if (!detail) return request;
    const digitalGain = this.algorithm("agc")?.digitalGainOf?.(frame);
    const { shading } = this.#environment.shared;
    return { ...request, shading, digitalGain, detail };
  }

  /**
   * As `beginFrame`, for a rehearsal: a showing of a frame from which only colour and tone learn.
   * Nothing is asked of the sensor or the lens, and the frame is still to be begun in earnest.
   */
  beginRehearsal(report: SensorReport): StatisticsRequest {
    this.#applyRequests(this.#stream!.mode);
    this.#isRehearsing = true;
    try {
      return this.beginFrame(report);
    } finally {
      this.#isRehearsing = false;
    }
  }

  /** True once colour has settled. */
  finishRehearsal(statistics: Statistics): boolean {
    const { frame } = this.#open!;
    const measurements = { statistics, histogram: new Histogram(statistics.histogram) };
    this.#open = undefined;
    this.#isRehearsing = true;
    try {
      for (const algorithm of this.#steps) {
        if (algorithm !== this.algorithm("agc")) algorithm.process?.(frame, measurements);
      }
      this.#steadyColour.process!({ ...frame, settled: { ...frame.settled } }, measurements);
      if (this.#environment.target === "pisp") this.#prepare(frame);
    } finally {
      this.#isRehearsing = false;
    }
    return frame.settled.colour || frame.mode.isMono;
  }

  /** Shows the open frame to the camera's group, whose answer goes to `follow`. */
  survey(statistics: Statistics): GroupSurvey {
    const measurements = { statistics, histogram: new Histogram(statistics.histogram) };
    const survey: GroupSurvey = { lux: luxOf({}) };
    for (const algorithm of this.#algorithms) {
      algorithm.survey?.(this.#open!.frame, measurements, survey);
    }
    return survey;
  }

  follow(guidance: Guidance | undefined): void {
    this.#open!.frame.guidance = guidance;
  }

  finishFrame(statistics: Statistics): FrameResult {
    this.runAlgorithms(statistics);
    return this.concludeFrame();
  }

  /** The first half of `finishFrame`, after which custom algorithms can have their say. */
  runAlgorithms(statistics: Statistics): FrameState {
    if (!this.#open) throw new Error("runAlgorithms needs beginFrame first");
    const { frame } = this.#open;
    this.#open.statistics = statistics;
    const measurements = { statistics, histogram: new Histogram(statistics.histogram) };
    for (const algorithm of this.#steps) algorithm.process?.(frame, measurements);
    if (this.#environment.target === "pisp") this.#prepare(frame);
    return this.#custom.stateOf(frame);
  }

  /** The second half. Whatever `custom` leaves out stays as the built-in algorithms chose. */
  concludeFrame(custom: Decisions = {}): FrameResult {
    if (!this.#open?.statistics) throw new Error("concludeFrame needs runAlgorithms first");
    const { frame, context, statistics } = this.#open;
    const { mode, results, settled } = frame;
    const { compat } = this.#environment;
    this.#open = undefined;
    this.#custom.conclude(custom, frame);

    // A badly exposed frame shows too few of its colours for the estimate to be the last word.
    if (results.awb?.isManual === false) settled.colour &&= settled.exposure;
    if (mode.isMono) settled.colour = true;
    const requestId = this.#requests.reachedId(context, results.af?.lensAtRest ?? true);
    return {
      ...this.#deviceRequests(results),
      ispParams: ispParamsOf(frame, this.#environment),
      metadata: metadataOf(frame, statistics, { requestId, compat }),
      results,
      settled,
      reasons: frame.reasons,
      guidance: frame.guidance,
    };
  }

  /** Gains and matrices under a warm and a cool light, where the tuning is calibrated for them. */
  colourCalibrations(): RawDescription["calibrations"] {
    const [locus, ccm] = [this.algorithm("awb")?.locus, this.algorithm("ccm")];
    if (!locus || !ccm?.matrixAt || this.#stream?.mode.isMono) return undefined;
    const [warm, cool] = CALIBRATION_LIGHTS_K.map((wantedK) => {
      const balance = locus.balanceAt(wantedK);
      return { ...balance, ccm: ccm.matrixAt!(balance.temperatureK) };
    });
    return warm.temperatureK < cool.temperatureK ? [warm, cool] : undefined;
  }

  /** The request that a frame would be taken to answer. */
  requestAnsweredBy(report: SensorReport): AgcResult | undefined {
    return this.#contextOf(report)?.agc;
  }

  #contextOf(report: SensorReport): FrameContext | undefined {
    const { compat, shared } = this.#environment;
    const answered = this.#requests.contextOf(report, !compat);
    const own = report.storedChannel && ownChannelOf(report.storedChannel, answered?.agc, shared);
    return own ? this.#requests.contextIn(own, report) : answered;
  }

  #writerOf(result: keyof FrameResults): number {
    return this.#entries.findIndex(({ definition }) => definition.writes.includes(result));
  }

  #builtInParts(): BuiltInParts {
    return { locus: this.algorithm("awb")?.locus, af: this.algorithm("af") };
  }

  #prepare(frame: AlgorithmFrame): void {
    for (const algorithm of this.#steps) algorithm.prepare?.(frame);
  }

  #deviceRequests({ agc, af, iris, zoom }: FrameResults): DeviceRequests {
    return {
      sensorRequest: this.#requests.askSensor(agc!),
      lensCode: af?.lensCode,
      irisCode: iris,
      zoomCode: zoom,
    };
  }

  #applyRequests(mode: CameraMode): void {
    for (const controls of this.#requests.takeQueued()) {
      for (const control of demandsOf(controls)) {
        const obstacle = this.#obstacleTo(control, mode);
        if (!obstacle) continue;
        this.#environment.onNotice(`${control} is ignored: ${obstacle}`);
        delete controls[control];
      }
      this.#custom.queueRequest(controls);
      for (const algorithm of this.#steps) algorithm.queueRequest?.(controls, mode);
      keepControls(this.#keptControls, controls, this.#environment);
    }
  }

  #obstacleTo(control: keyof Controls, mode: CameraMode): string | undefined {
    const answers = ({ controls }: AlgorithmDefinition): boolean => !!controls?.includes(control);
    const needed = ALGORITHMS.findLast(({ name, controls }) =>
      name.startsWith("rpi.") && controls?.includes(control)
    )!;
    if (needed.writes.includes("af") && !mode.hasLens) return "this camera has no focus motor";
    if (mode.isMono && COLOUR_CONTROLS.includes(control)) return "this camera is monochrome";
    if (control === "AwbEnable" && mode.isMono) return undefined;
    return this.#definitions.some(answers) ? undefined : `the tuning has no ${needed.name}`;
  }
}
