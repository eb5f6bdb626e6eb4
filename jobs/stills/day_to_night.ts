/**
 * A timelapse whose exposure may run from microseconds to minutes.
 *
 * A running sensor obeys three frames late, which is three minutes at night, but a new stream has its
 * exposure from the first frame. So the sensor rests between pictures, and is started for each with
 * the exposure that the last ones forecast. That one frame is the picture, and digital gain takes out
 * the forecast's error (algorithms/agc/series.ts). If the error is too large for that, the frame has
 * served to meter, and the sensor is started again. A long exposure is too costly to lose in that
 * way, so a probe goes before it: one quick frame at the highest gain.
 */

import { PictureSeries } from "../../algorithms/agc/series.ts";
import { relativeChange } from "../../algorithms/relative_change.ts";
import type { CameraSession } from "../../camera/camera.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import { fixesExposure, LONG_EXPOSURE_US } from "../../camera/quick_start.ts";
import type { CapturedSet, Rig } from "../../camera/rig.ts";
import type { SessionOptions } from "../../camera/stream_plan.ts";
import { clamp } from "../../common/numbers.ts";
import { LightForecast } from "./light_forecast.ts";
import { keepChangesOf, withRegionOf } from "./live_changes.ts";
import { noteUnsettled, SettlingWatch } from "./settling.ts";
import { meteringStreamOf, type StillPlan } from "./still_plan.ts";

/** At shorter intervals, starting the sensor again costs more than leaving it running. */
const LEAST_REST_US = 1e6;
/** An exposure longer than this gets a probe first, and is not lightly taken again. */
const COSTLY_US = 1e6;
/** An interval less this share and this time is left for starting, probing and saving. */
const OVERHEAD = { share: 0.1, timeUs: 1e6 };
/** A quick frame that needs more digital gain than this, beyond the plan, is taken again. */
const MOST_EXTRA_GAIN = 1.5;
/** A probe with a lower mean is too near the black level to be believed. */
const LEAST_PROBE_MEAN = 0.01;
/** The forecast stands while it is within these factors of what a probe says. */
const PROBE_AGREES = { min: 0.75, max: 1.05 };
const MOST_TRIES = { all: 12, costly: 2 };

/** Whether this way of taking a timelapse applies. The others need a stream that goes on. */
export function runsDayToNight({ cameras }: Rig, plan: StillPlan): boolean {
  const [camera] = cameras;
  const { controls = {} } = plan.stream;
  const hasLimits = Boolean(controls.AeMaxExposureTime || controls.AeMaxGain);
  return hasLimits && Boolean(plan.timelapseUs) && !plan.immediate && !plan.accumulates &&
    !fixesExposure(controls) && cameras.length === 1 && !camera.options.compat &&
    camera.source.restUntil !== undefined && camera.info.modes.some(({ raw }) => raw) &&
    camera.plugins.host.notes.length === 0;
}

function timeUsOf({ source }: CapturedFrame): number {
  return Number(source.timestampNs) / 1000;
}

export class DayToNight {
  readonly #rig: Rig;
  readonly #camera: CameraSession;
  readonly #plan: StillPlan;
  readonly #series: PictureSeries;
  readonly #forecast = new LightForecast();
  #set?: CapturedSet;

  constructor(rig: Rig, plan: StillPlan) {
    this.#rig = rig;
    [this.#camera] = rig.cameras;
    this.#plan = plan;
    this.#series = new PictureSeries(plan.timelapseUs! * (1 - OVERHEAD.share) - OVERHEAD.timeUs);
  }

  get #frame(): CapturedFrame {
    return this.#set!.present[0];
  }

  /** The exposure time that the latest frame calls for. */
  get #neededUs(): number {
    return this.#frame.analysis.raw!.result.sensorRequest.exposureUs;
  }

  async *shots(): AsyncGenerator<CapturedSet> {
    const { durationUs = 0, firstShotUs = 0, focusesFirst, takesMoreFrames } = this.#plan;
    const intervalUs = this.#plan.timelapseUs!;
    if (!await this.#meter()) return;
    const originUs = await this.#restUntil(0);
    let isStreaming = false;
    for (let slot = 0;;) {
      const dueUs = originUs + firstShotUs + slot * intervalUs;
      if (slot > 0 && durationUs > 0 && firstShotUs + slot * intervalUs >= durationUs) return;
      if (!await (isStreaming ? this.#streamUntil(dueUs) : this.#startAt(dueUs, slot > 0))) return;
      if (!await this.#correct()) return;
      this.#keep();
      const { exposureUs } = this.#frame.source.report;
      isStreaming = intervalUs < LEAST_REST_US && exposureUs <= LONG_EXPOSURE_US && !focusesFirst;
      if (!isStreaming && !takesMoreFrames) await this.#rig.stop();
      yield this.#set!;
      const nowUs = isStreaming ? timeUsOf(this.#frame) : await this.#restUntil(0);
      // A late picture is taken at once, and only the slots that have wholly passed are left out.
      const presentSlot = Math.floor((nowUs - originUs - firstShotUs) / intervalUs);
      if (presentSlot > ++slot) this.#noteLeftOut(exposureUs > intervalUs);
      slot = Math.max(slot, presentSlot);
    }
  }

  release(): void {
    this.#set?.[Symbol.dispose]();
  }

  #noteLeftOut(isByExposure: boolean): void {
    const cause = isByExposure ? "The exposure is" : "Shots take";
    this.#frame.remarks.sayOnce(
      `interval ${isByExposure}`,
      `${cause} longer than the timelapse interval, so some pictures are left out`,
    );
  }

  /** Stops the sensor and waits. Gives the time, by the clock of the frames. */
  async #restUntil(timeUs: number): Promise<number> {
    await this.#rig.stop();
    const timeNs = BigInt(Math.round(timeUs * 1000));
    return Number(await this.#camera.source.restUntil!(timeNs, this.#plan.stop)) / 1000;
  }

  /** Each of these gives false once the timelapse has been stopped. */
  async #advance(): Promise<boolean> {
    const next = this.#plan.stop.aborted ? undefined : await this.#rig.nextSet();
    if (!next) return false;
    this.release();
    this.#set = next;
    keepChangesOf(this.#frame, this.#plan.stream);
    this.#plan.onFrame?.(this.#frame);
    return true;
  }

  async #start(stream: SessionOptions): Promise<boolean> {
    if (this.#plan.stop.aborted) return false;
    await this.#rig.configure([this.#set ? withRegionOf(this.#camera, stream) : stream]);
    await this.#rig.begin();
    this.#plan.onStart?.();
    return await this.#advance();
  }

  /** Settles exposure and focus on quick frames. Colour is taken from each picture itself. */
  async #meter(): Promise<boolean> {
    const camera = this.#camera;
    if (!await this.#start(meteringStreamOf(this.#plan, false))) return false;
    const requestId = this.#plan.focusesFirst && camera.info.hasLens
      ? camera.setControls({ AfMode: "auto", AfTrigger: "start" })
      : 0;
    const watch = new SettlingWatch([camera], [requestId], this.#plan.onNotice, ["colour"]);
    while (!watch.isReady(this.#set!)) if (!await this.#advance()) return false;
    return true;
  }

  #expose(expectedUs: number | undefined, isProbe = false): Promise<boolean> {
    const { stream } = this.#plan;
    this.#series.next = { expectedUs, isProbe };
    // The lens stays where metering left it.
    const focus = this.#camera.info.hasLens && { AfMode: "manual" as const };
    const { AfTrigger: _, ...controls } = { ...stream.controls, ...focus };
    return this.#start({ ...stream, controls, series: this.#series, balancesFirstFrame: !isProbe });
  }

  async #streamUntil(dueUs: number): Promise<boolean> {
    do if (!await this.#advance()) return false; while (timeUsOf(this.#frame) < dueUs);
    return true;
  }

  async #startAt(dueUs: number, hasPictures: boolean): Promise<boolean> {
    const nowUs = await this.#restUntil(dueUs);
    if (!hasPictures) return await this.#expose(undefined);
    const neededUs = this.#neededUs;
    if (this.#plan.focusesFirst && !await this.#meter()) return false;
    return await this.#exposeWithCare(this.#forecast.at(nowUs + neededUs / 2)!, neededUs);
  }

  /** Takes the total exposure that is expected, and about how long a time that means. */
  async #exposeWithCare(expectedUs: number, neededUs: number): Promise<boolean> {
    if (neededUs <= COSTLY_US) return await this.#expose(expectedUs);
    if (!await this.#expose(expectedUs, true)) return false;
    return await this.#expose(this.#afterProbe(expectedUs, neededUs));
  }

  /** The forecast, put right where the probe that has just come belies it. */
  #afterProbe(expectedUs: number, exposureUs: number): number {
    const { mean, wantedUs } = this.#series.reading!;
    const probedUs = wantedUs * this.#forecast.changeOver(exposureUs / 2);
    if (mean >= LEAST_PROBE_MEAN) {
      return clamp(expectedUs, PROBE_AGREES.min * probedUs, PROBE_AGREES.max * probedUs);
    }
    // All that a black probe shows is that the light is no more than this.
    const leastUs = probedUs * Math.max(mean, 0.1 * LEAST_PROBE_MEAN) / LEAST_PROBE_MEAN;
    return expectedUs < PROBE_AGREES.min * leastUs ? probedUs : expectedUs;
  }

  /** Exposes again until a frame is fit to be the picture. */
  async #correct(): Promise<boolean> {
    for (let tries = 1, costlyTries = 0; tries < MOST_TRIES.all; tries++) {
      const isCostly = this.#frame.source.report.exposureUs > COSTLY_US;
      if (isCostly) costlyTries++;
      const isSpent = costlyTries >= MOST_TRIES.costly && this.#neededUs > COSTLY_US;
      if (isSpent || this.#isFit(isCostly)) break;
      if (!await this.#exposeWithCare(this.#series.reading!.wantedUs, this.#neededUs)) return false;
    }
    return true;
  }

  #isFit(isCostly: boolean): boolean {
    const { source: { report }, analysis: { raw, settled } } = this.#frame;
    const { exposureUs, analogueGain } = raw!.result.sensorRequest;
    const [hadUs, betterUs] = [report.exposureUs * report.analogueGain, exposureUs * analogueGain];
    if (settled.exposure) return isCostly || betterUs <= MOST_EXTRA_GAIN * hadUs;
    // At the sensor's limits, another frame would be no different.
    return relativeChange(betterUs, hadUs) < 0.05;
  }

  #keep(): void {
    const frame = this.#frame;
    const middleUs = timeUsOf(frame) - frame.source.report.exposureUs / 2;
    this.#forecast.add(middleUs, this.#series.reading!.wantedUs);
    this.#series.keep();
    noteUnsettled([frame], this.#plan.onNotice);
    frame.remarks.noteKept(frame);
  }
}
