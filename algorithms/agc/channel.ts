/** One exposure loop: meter, filter, bound and split. HDR runs several of them in turn. */

import type { Environment } from "../algorithm.ts";
import { toCurve } from "../curve.ts";
import type { ExposureGuidance, ExposureView } from "../group/guidance.ts";
import type { AgcReasons } from "../reasons.ts";
import type { AgcResult, ExposureSplit } from "../results.ts";
import type { CameraMode } from "../sensor.ts";
import { ResponseGauge } from "./clipping.ts";
import { ExposureFilter } from "./filter.ts";
import { limitedProfile } from "./limits.ts";
import { ExposureLock } from "./lock.ts";
import {
  brightness,
  meter,
  type MeteredFrame,
  type MeteringResult,
  type MeteringRules,
} from "./metering.ts";
import type { ChannelParameters, ExposureProfile } from "./schema.ts";
import { HEADROOM, probeExposure } from "./series.ts";
import { type ExposureSettings, isExposureFrozen } from "./settings.ts";
import {
  isFullyFixed,
  limitGain,
  limitTime,
  limitTotal,
  splitExposure,
  type SplitRules,
} from "./split.ts";

export interface WantedExposure extends MeteringResult {
  /** The total exposure that the scene calls for, before any limit. */
  totalUs: number;
  /** Set where a group has metered and filtered for this camera. */
  guidance?: ExposureGuidance;
}

/** Each channel's last total exposure, where it has run. */
export type ChannelTotals = readonly (number | undefined)[];

export class AgcChannel {
  readonly parameters: ChannelParameters;
  lock = new ExposureLock();
  readonly metering: MeteringRules;
  /** The latest frame that was exposed for this channel, and whether it was as wanted. */
  latestFrame?: MeteredFrame;
  isSettled = false;
  /** The latest request, and what led to it. */
  result?: AgcResult;
  reasons?: AgcReasons;

  readonly #index: number;
  readonly #settings: ExposureSettings;
  readonly #environment: Environment;
  readonly #filter: ExposureFilter;
  #gauge = new ResponseGauge();
  #profile!: ExposureProfile;
  #heldUs?: number;
  #heldGain?: number;
  #wantedUs?: number;
  #sensitivity = 1;

  constructor(
    index: number,
    parameters: ChannelParameters,
    settings: ExposureSettings,
    environment: Environment,
  ) {
    this.#index = index;
    this.parameters = parameters;
    this.#settings = settings;
    this.#environment = environment;
    const { speed, stable_region: stableRegion, startup_frames } = parameters;
    const { fastConvergence } = environment;
    this.#filter = new ExposureFilter({ speed, stableRegion, fastConvergence }, startup_frames);
    const targetByLux = toCurve(parameters.y_target);
    this.metering = { weights: [], constraints: [], targetByLux, targetFactor: 1 };
    const [metering, exposure, constraint] = [
      parameters.metering_modes,
      parameters.exposure_modes,
      parameters.constraint_modes,
    ].map((modes) => Object.keys(modes)[0]);
    this.chooseModes(metering, exposure, constraint);
  }

  inherit(last: AgcChannel): void {
    this.lock = last.lock;
    this.latestFrame = last.latestFrame;
    this.isSettled = last.isSettled;
    this.result = last.result && { ...last.result, channel: this.#index };
    this.#filter.unfilteredRunsLeft = last.#filter.unfilteredRunsLeft;
    this.#gauge = last.#gauge;
    this.#heldUs = last.#heldUs;
    this.#heldGain = last.#heldGain;
    this.#wantedUs = last.#wantedUs;
    this.#sensitivity = last.#sensitivity;
  }

  hurry(): void {
    this.#filter.hurry();
  }

  /** A name that this channel lacks leaves its mode as it is. */
  chooseModes(metering?: string, exposure?: string, constraint?: string): void {
    const pick = <T>(modes: Record<string, T>, name?: string): T | undefined =>
      name !== undefined && Object.hasOwn(modes, name) ? modes[name] : undefined;
    const { metering_modes, exposure_modes, constraint_modes } = this.parameters;
    this.metering.weights = pick(metering_modes, metering)?.weights ?? this.metering.weights;
    this.#profile = pick(exposure_modes, exposure) ?? this.#profile;
    this.metering.constraints = pick(constraint_modes, constraint)?.map((entry) => ({
      bound: entry.bound,
      lowQuantile: entry.q_lo,
      highQuantile: entry.q_hi,
      targetByLux: toCurve(entry.y_target),
    })) ?? this.metering.constraints;
  }

  /** Holds the last request's values for whatever has just gone manual. */
  followSettings(): void {
    const { time, gain, stops } = this.#settings;
    const last = this.result;
    const lastGain = last && last.analogueGain * Math.max(1, last.digitalGain);
    this.#heldUs = time.isManual ? this.#heldUs ?? last?.exposureUs : undefined;
    this.#heldGain = gain.isManual ? this.#heldGain ?? lastGain : undefined;
    const ownStops = this.#settings.ofChannel(this.#index).stops ?? (this.#index === 0 ? stops : 0);
    this.metering.targetFactor = this.parameters.base_ev * 2 ** ownStops;
  }

  rules(mode: CameraMode): SplitRules {
    const { time, gain, flickerPeriodUs, limits } = this.#settings;
    const { default_exposure_time, default_analogue_gain, max_digital_gain } = this.parameters;
    const rules: SplitRules = {
      profile: limitedProfile(this.#profile, limits, this.#environment.shared.series?.preferredUs),
      exposureUs: this.#settings.exposureUs(mode),
      analogueGain: mode.analogueGain,
      maxDigitalGain: max_digital_gain,
      fixedUs: this.#heldUs,
      fixedGain: this.#heldGain,
      flickerPeriodUs,
    };
    if (this.#index === 0) {
      if (time.isManual) rules.fixedUs = time.value ?? this.#heldUs ?? default_exposure_time;
      if (gain.isManual) rules.fixedGain = gain.value ?? this.#heldGain ?? default_analogue_gain;
    }
    const own = this.#settings.ofChannel(this.#index);
    rules.fixedUs = own.timeUs ?? rules.fixedUs;
    rules.fixedGain = own.gain ?? rules.fixedGain;
    if (isExposureFrozen(mode)) {
      rules.fixedUs = mode.exposureUs.min;
      const mostGain = limits.maxGain || mode.analogueGain.max * max_digital_gain;
      rules.profile = { shutter: [0, 0], gain: [0, mostGain] };
    }
    return rules;
  }

  /** Divides the exposure anew for a mode, keeping the picture's brightness. */
  configure(mode: CameraMode): AgcResult {
    const { default_exposure_time, default_analogue_gain } = this.parameters;
    const rules = this.rules(mode);
    const { series } = this.#environment.shared;
    // libcamera has no such limits, so with them there is nothing to match.
    const compat = this.#environment.compat && !this.#hasLimits;
    let totalUs =
      (rules.fixedUs === undefined ? default_exposure_time : limitTime(rules, rules.fixedUs)) *
      (rules.fixedGain === undefined ? default_analogue_gain : limitGain(rules, rules.fixedGain));
    if (isExposureFrozen(mode)) totalUs = mode.exposureUs.min * mode.analogueGain.min;
    if (this.result) {
      // What the scene called for may have been out of the last mode's reach, but not of this one's.
      const keptUs = compat ? undefined : this.#wantedUs;
      const scale = this.#sensitivity / mode.sensitivity;
      totalUs = (keptUs ?? this.result.totalUs) * scale;
      this.#wantedUs = keptUs && keptUs * scale;
    }
    if (series) totalUs = (series.next.expectedUs ?? totalUs) / HEADROOM;
    if (isFullyFixed(rules) || !compat) totalUs = limitTotal(rules, totalUs);
    this.#sensitivity = mode.sensitivity;
    this.latestFrame = undefined;
    this.isSettled = false;
    const split = series?.next.isProbe
      ? probeExposure(mode, totalUs)
      : splitExposure(rules, totalUs);
    return this.#publish(mode, split, totalUs);
  }

  /** Takes a frame that was exposed for this channel. */
  receive(frame: MeteredFrame): MeteredFrame {
    if (!this.#environment.fastConvergence || frame.meanLevel !== undefined) {
      return this.latestFrame = frame;
    }
    const mean = brightness(frame, this.metering.weights, 1);
    const response = this.#gauge.update(frame.sensorUs, mean, frame.histogram, !frame.regions);
    return this.latestFrame = { ...frame, response };
  }

  /** Undefined while time and gain are both fixed. */
  viewForGroup(mode: CameraMode, frame: MeteredFrame): ExposureView | undefined {
    const rules = this.rules(mode);
    return isFullyFixed(rules) ? undefined : {
      channel: this.#index,
      frame,
      rules: this.metering,
      totalUs: this.result!.totalUs,
      mostUs: limitTotal(rules, Infinity),
      sensitivity: mode.sensitivity,
      filter: this.#filter,
    };
  }

  wantedExposure(
    frame: MeteredFrame,
    lux: number,
    guided: readonly ExposureGuidance[] = [],
  ): WantedExposure {
    const metering = meter(frame, this.metering, lux);
    const guidance = guided.find(({ channel }) => channel === this.#index);
    if (!guidance) {
      const gain = this.#environment.shared.series?.gainFor(frame, metering) ?? metering.gain;
      return { ...metering, gain, totalUs: frame.sensorUs * gain };
    }
    const { wantedUs, limitedUs: totalUs, target } = guidance;
    return {
      reasons: metering.reasons,
      gain: wantedUs / frame.sensorUs,
      target,
      totalUs,
      guidance,
    };
  }

  /** Where the exposure would end if the scene stayed as it is. */
  goal(mode: CameraMode, wanted: WantedExposure, totals: ChannelTotals): ExposureSplit {
    const rules = this.rules(mode);
    return splitExposure(rules, this.#bound(limitTotal(rules, wanted.totalUs), totals));
  }

  /** Moves one frame's way towards the wanted exposure. */
  advance(mode: CameraMode, wanted: WantedExposure, totals: ChannelTotals): AgcResult {
    const { desaturate, fast_reduce_threshold: cut } = this.parameters;
    const rules = this.rules(mode);
    const targetUs = limitTotal(rules, wanted.totalUs);
    const { guidance } = wanted;
    const { series } = this.#environment.shared;
    const ownUs = series
      ? limitTotal(rules, wanted.totalUs / HEADROOM)
      : this.#filter.step(this.result?.totalUs ?? targetUs, targetUs);
    const filteredUs = isFullyFixed(rules) ? targetUs : guidance?.totalUs ?? ownUs;
    const totalUs = this.#bound(filteredUs, totals);
    // A clipped frame hides how far it is over, so the sensor dips below the goal to find out.
    const desaturates = desaturate && !series && totalUs === filteredUs &&
      !isExposureFrozen(mode) &&
      wanted.target > cut && wanted.gain < Math.sqrt(wanted.target);
    this.#wantedUs = guidance?.wantedUs ?? wanted.totalUs;
    this.reasons = {
      ...wanted.reasons,
      gain: wanted.gain,
      wantedUs: wanted.totalUs,
      limitedUs: targetUs,
      filteredUs,
      boundedUs: totalUs,
      previousUs: this.result?.totalUs,
      isByGroup: guidance && true,
      desaturates: Boolean(desaturates),
      fixesTime: rules.fixedUs !== undefined,
      fixesGain: rules.fixedGain !== undefined,
      isFrozen: isExposureFrozen(mode),
      exposureUs: rules.exposureUs,
      flickerPeriodUs: rules.flickerPeriodUs,
      ...this.#hasLimits && {
        limits: {
          ...this.#settings.limits,
          sensorMaxUs: mode.exposureUs.max,
          sensorMaxGain: limitGain(rules, Infinity),
        },
      },
    };
    const split = splitExposure(rules, totalUs, desaturates ? cut : 1);
    return this.#publish(mode, split, desaturates ? 0 : targetUs, wanted.decidingConstraint);
  }

  get #hasLimits(): boolean {
    const { maxUs, maxGain } = this.#settings.limits;
    return maxUs > 0 || maxGain > 0;
  }

  #bound(totalUs: number, totals: ChannelTotals): number {
    for (const { bound, channel, factor } of this.parameters.channel_constraints) {
      const otherUs = totals[channel];
      if (otherUs === undefined || channel === this.#index) continue;
      totalUs = (bound === "UPPER" ? Math.min : Math.max)(totalUs, otherUs * factor);
    }
    return totalUs;
  }

  #publish(
    mode: CameraMode,
    split: ExposureSplit,
    targetUs: number,
    decidingConstraint?: number,
  ): AgcResult {
    const { time, gain } = this.#settings;
    const own = this.#settings.ofChannel(this.#index);
    return this.result = {
      ...split,
      channel: this.#index,
      targetUs,
      decidingConstraint,
      timeIsManual: own.timeUs !== undefined ||
        time.isManual && (this.#index === 0 || this.#heldUs !== undefined),
      gainIsManual: own.gain !== undefined ||
        gain.isManual && (this.#index === 0 || this.#heldGain !== undefined),
      frameDurationUs: this.#settings.frameDurationUs(mode),
    };
  }
}
