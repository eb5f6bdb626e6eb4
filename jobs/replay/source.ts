/**
 * A take as a camera. Each frame answers the request made from the same earlier frame as it did
 * live, so the delays are the real ones, those of a busy machine included.
 */

import type { FrameBuffer } from "../../formats/frame_buffer.ts";
import { isExposureFrozen } from "../../algorithms/agc/settings.ts";
import type { SensorReport, SensorRequest } from "../../algorithms/sensor.ts";
import { clamp } from "../../common/numbers.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { Statistics, StatisticsRequest } from "../../isp/statistics.ts";
import type { CameraHooks } from "../../camera/hooks.ts";
import type { Metadata } from "../../camera/metadata.ts";
import { checksum } from "../raw/outcome.ts";
import { timingOf } from "../../sources/sensors/steps.ts";
import { type AppliedExposure, codesFor, exposureOf } from "../../sources/sensors/timing.ts";
import type {
  CameraInfo,
  FrameSource,
  SourceFrame,
  Stream,
  StreamRequest,
} from "../../sources/source.ts";
import { doubtAbout, rescale } from "./rescale.ts";
import type { Doubt } from "./run.ts";
import { FIRST_REQUEST_ID, type TakeFrame } from "./take.ts";

/** More than the algorithms themselves remember. */
const REQUESTS_KEPT = 512;

interface Asked {
  request: SensorRequest;
  /** Whether it was made from a stand-in, after the frames that were spent settling. */
  isGuess: boolean;
}

export class ReplaySource implements FrameSource {
  readonly info: CameraInfo;
  readonly waitsForConsumer = true;
  /** False where the exposure is unknown, or was not the algorithms' to change. */
  readonly canExpose: boolean;
  /** Whether frames get the exposure that is asked for, if they can, or keep their own. */
  isRescaled = false;
  /** Finds the request of a frame's own channel, where the one that it answers is another's. */
  requestAnsweredBy?: (report: SensorReport) => Omit<SensorRequest, "id"> | undefined;
  /** What was done to the latest frame. */
  rescaledBy = 1;
  doubts: Doubt[] = [];
  readonly stream: Stream;
  /** They give the camera what the latest frame had when it was live. */
  readonly hooks: CameraHooks = {
    recallStatistics: (request) => this.#recall(this.#entry!, this.#report!, request),
    askGroup: () => Promise.resolve(this.isRescaled ? undefined : this.#entry!.group),
    recallPluginLag: () =>
      this.isRescaled ? undefined : this.#entry!.live?.metadata.PluginLag as Metadata["PluginLag"],
  };
  /** By the take's own ids. */
  readonly #asked = new Map<number, Asked>();
  #answered!: Asked;
  #buffer!: FrameBuffer;
  #entry?: TakeFrame;
  #report?: SensorReport;
  #hasSettled = false;
  #isGuess = false;

  constructor(info: CameraInfo, stream: Stream, wasFromFile: boolean) {
    this.canExpose = stream.knowsExposure && !isExposureFrozen(stream.mode) && !wasFromFile;
    this.info = info;
    this.stream = stream;
  }

  /** Sets the frame that `nextFrame` gives. The one before must have been finished with. */
  cue(entry: TakeFrame): void {
    this.#entry = entry;
    this.#hasSettled ||= entry.file !== undefined;
  }

  configure({ hflip, vflip }: StreamRequest): Promise<Stream> {
    return Promise.resolve({ ...this.stream, remainingFlips: { hflip, vflip } });
  }

  start([buffer]: readonly FrameBuffer[], first: SensorRequest): Promise<void> {
    this.#buffer = buffer;
    this.#answered = { request: first, isGuess: false };
    this.#asked.set(FIRST_REQUEST_ID, this.#answered);
    return Promise.resolve();
  }

  queueRequest(request: SensorRequest): void {
    this.#asked.set(this.#entry!.askedId, { request, isGuess: this.#isGuess });
    if (this.#asked.size > REQUESTS_KEPT) this.#asked.delete(this.#asked.keys().next().value!);
  }

  moveLens(): void {}

  nextFrame(): Promise<SourceFrame> {
    const entry = this.#entry!;
    const { sequence, timestampNs, wallClockNs } = entry;
    const report = this.#report = this.#reportOf(entry);
    return Promise.resolve({
      ...{ sequence, timestampNs, wallClockNs, report, trusted: true, lostBefore: {} },
      buffer: this.#buffer,
      bytesUsed: this.stream.frameBytes,
      release(): void {},
    });
  }

  stop(): Promise<void> {
    return Promise.resolve();
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  #reportOf({ report, live }: TakeFrame): SensorReport {
    const { mode, knowsExposure } = this.stream;
    const asked = this.#asked.get(report.requestId ?? NaN);
    const { request } = this.#answered = asked ?? this.#answered;
    if (!knowsExposure && !live) {
      // A DNG without an exposure takes the one that the mode has in its place.
      const nominal = { exposureUs: mode.exposureUs.min, analogueGain: mode.analogueGain.min };
      return { ...report, ...nominal, requestId: request.id };
    }
    if (!this.isRescaled || !this.canExpose) return { ...report, requestId: asked?.request.id };
    const own = report.storedChannel &&
      this.requestAnsweredBy?.({ ...report, requestId: request.id });
    const exposure = this.#exposureFor({ ...request, ...own });
    const factor = sensorUsOf(exposure) / sensorUsOf(report);
    const meanLevel = report.meanLevel && Math.min(0xffff, report.meanLevel * factor);
    return { ...report, ...exposure, meanLevel, requestId: request.id };
  }

  #exposureFor(request: SensorRequest): AppliedExposure {
    const { steps } = this.stream;
    if (steps) return exposureOf(timingOf(steps), codesFor(timingOf(steps), request));
    const { exposureUs, analogueGain, frameDurationUs: { min, max } } = request;
    return { exposureUs, analogueGain, frameDurationUs: clamp(exposureUs, min, max) };
  }

  #recall(
    entry: TakeFrame,
    report: SensorReport,
    request: StatisticsRequest,
  ): Statistics | undefined {
    const { pixels, statistics, live } = entry;
    const { format, description, knowsExposure } = this.stream;
    this.#isGuess = false;
    const stillHold = statistics && (!this.isRescaled ||
      sensorUsOf(report) === sensorUsOf(entry.report) &&
        live?.checksums.measuredAs === checksum(request));
    // A saved frame may be developed, so its buffer is filled even if its statistics were kept.
    if (stillHold && entry.file === undefined) return statistics;
    this.#isGuess = entry.file === undefined && this.#hasSettled;
    const scaling = {
      format: format as RawFormat,
      factor: this.rescaledBy = knowsExposure ? sensorUsOf(report) / pixels.sensorUs : 1,
      blackLevels: pixels.blackLevels ?? request.blackLevels,
      whiteLevel: description.whiteLevel,
      decompand: request.decompand,
    };
    rescale(pixels.samples, this.#buffer.view(), scaling);
    const doubt = doubtAbout(pixels.samples, scaling);
    this.doubts = doubt ? [doubt] : [];
    if (this.isRescaled && this.#answered.isGuess) this.doubts.push("gap");
    return stillHold ? statistics : undefined;
  }
}

function sensorUsOf({ exposureUs, analogueGain }: AppliedExposure): number {
  return exposureUs * analogueGain;
}
