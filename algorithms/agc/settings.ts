/** The application's exposure controls, and the limits that they and the sensor mode set. */

import type { NoticeHandler } from "../../common/errors.ts";
import { clamp, type Range } from "../../common/numbers.ts";
import type { AeChannelSetting, Controls } from "../controls.ts";
import type { CameraMode } from "../sensor.ts";
import type { ExposureLimits } from "./limits.ts";

/** Exposure time or gain. Manual without a value holds the last automatic one. */
export interface ManualSetting {
  isManual: boolean;
  value?: number;
}

/** True for a file, where only digital gain can change the picture's brightness. */
export function isExposureFrozen({ exposureUs, analogueGain }: CameraMode): boolean {
  return exposureUs.min === exposureUs.max && analogueGain.min === analogueGain.max;
}

function rounded(value: number): number {
  return value < 1000 ? Number(value.toPrecision(4)) : Math.round(value);
}

export class ExposureSettings {
  readonly time: ManualSetting = { isManual: false };
  readonly gain: ManualSetting = { isManual: false };
  stops = 0;
  flickerPeriodUs = 0;
  readonly limits: ExposureLimits = { maxUs: 0, maxGain: 0 };
  #frameLimitsUs: readonly [number, number] = [0, Infinity];
  #byChannel: readonly AeChannelSetting[] = [];
  readonly #onNotice: NoticeHandler;

  constructor(onNotice: NoticeHandler) {
    this.#onNotice = onNotice;
  }

  inherit(last: ExposureSettings): void {
    Object.assign(this.time, last.time);
    Object.assign(this.gain, last.gain);
  }

  /** Returns to automatic whatever is manual without a value. */
  releaseHeld(): void {
    for (const setting of [this.time, this.gain]) setting.isManual &&= setting.value !== undefined;
  }

  update(controls: Controls): void {
    this.#updateSetting(this.time, "ExposureTime", controls);
    this.#updateSetting(this.gain, "AnalogueGain", controls);
    this.stops = controls.ExposureValue ?? this.stops;
    this.flickerPeriodUs = controls.AeFlickerPeriod ?? this.flickerPeriodUs;
    this.limits.maxUs = controls.AeMaxExposureTime ?? this.limits.maxUs;
    this.limits.maxGain = controls.AeMaxGain ?? this.limits.maxGain;
    this.#frameLimitsUs = controls.FrameDurationLimits ?? this.#frameLimitsUs;
    this.#byChannel = controls.AeChannelSettings ?? this.#byChannel;
  }

  /** What `AeChannelSettings` has set for a channel. */
  ofChannel(index: number): { timeUs?: number; gain?: number; stops?: number } {
    const own = this.#byChannel.findLast(({ channel }) => channel === index);
    return {
      timeUs: own?.ExposureTime || undefined,
      gain: own?.AnalogueGain || undefined,
      stops: own?.ExposureValue || undefined,
    };
  }

  #updateSetting(
    setting: ManualSetting,
    name: "ExposureTime" | "AnalogueGain",
    controls: Controls,
  ): void {
    const mode = controls[`${name}Mode`];
    if (mode !== undefined) setting.isManual = mode === "manual";
    else if (controls.AeEnable !== undefined) setting.isManual = !controls.AeEnable;
    setting.value = setting.isManual ? controls[name] ?? setting.value : undefined;
    if (!setting.isManual && controls[name] !== undefined) {
      this.#onNotice(
        `${name} is ignored while ${name}Mode is auto. ` +
          `To fix it, send ${name}Mode: "manual" or AeEnable: false with it`,
      );
    }
  }

  frameDurationUs({ frameDurationUs: { min, max } }: CameraMode): Range {
    const [shortest, longest] = this.#frameLimitsUs;
    return { min: clamp(shortest, min, max), max: clamp(longest, min, max) };
  }

  exposureUs(mode: CameraMode): Range {
    const { min, max } = mode.exposureUs;
    return { min, max: clamp(this.frameDurationUs(mode).max - mode.exposureMarginUs, min, max) };
  }

  /** Tells the user of each value that the mode cannot give, or that has no effect. */
  reportLimits(mode: CameraMode, maxDigitalGain: number): void {
    const report = (name: string, value: number | undefined, range: Range, why: string): void => {
      if (value === undefined) return;
      const limited = clamp(value, range.min, range.max);
      if (Math.abs(limited - value) <= value * 1e-3) return;
      this.#onNotice(`${name} ${rounded(value)} is limited to ${rounded(limited)} by ${why}`);
    };
    const isFrozen = isExposureFrozen(mode);
    const source = isFrozen ? "the exposure that the frames already have" : "the sensor mode";
    const times = this.exposureUs(mode);
    const isByFrame = (timeUs = 0): boolean =>
      timeUs > times.max &&
      this.#frameLimitsUs[1] - mode.exposureMarginUs < mode.exposureUs.max && !isFrozen;
    const { value: timeUs } = this.time;
    report("ExposureTime", timeUs, times, isByFrame(timeUs) ? "FrameDurationLimits" : source);
    const gains = { min: mode.analogueGain.min, max: mode.analogueGain.max * maxDigitalGain };
    report("AnalogueGain", this.gain.value, gains, `${source}, with max_digital_gain`);
    const { maxUs, maxGain } = this.limits;
    if (maxUs && this.time.isManual) {
      this.#onNotice("AeMaxExposureTime has no effect while the time is fixed");
    } else if (maxUs) {
      report("AeMaxExposureTime", maxUs, times, isByFrame(maxUs) ? "the frame rate" : source);
    }
    if (maxGain && this.gain.isManual) {
      this.#onNotice("AeMaxGain has no effect while the gain is fixed");
    } else if (maxGain) report("AeMaxGain", maxGain, gains, `${source}, with max_digital_gain`);
    for (const channel of new Set(this.#byChannel.map(({ channel }) => channel))) {
      const own = this.ofChannel(channel);
      const byTime = isFrozen ? source : `${source} or FrameDurationLimits`;
      report(`Channel ${channel}'s ExposureTime`, own.timeUs, times, byTime);
      report(
        `Channel ${channel}'s AnalogueGain`,
        own.gain,
        gains,
        `${source}, with max_digital_gain`,
      );
      if (own.stops && own.timeUs && own.gain) {
        this.#onNotice(`Channel ${channel}'s ExposureValue has no effect: time and gain are fixed`);
      }
    }
    const first = this.ofChannel(0);
    if (
      first.timeUs && this.time.value || first.gain && this.gain.value || first.stops && this.stops
    ) {
      this.#onNotice(
        "AeChannelSettings for channel 0 take the place of the controls of the same names",
      );
    }
    if (!isFrozen) {
      // Limits that merely reach beyond the sensor's are a usual way to say "any".
      const [shortest, longest] = this.#frameLimitsUs;
      const nearest = clamp(mode.frameDurationUs.min, shortest, longest);
      report("FrameDurationLimits", nearest, mode.frameDurationUs, source);
    }
    const isAnyManual = this.time.isManual || this.gain.isManual;
    if (this.flickerPeriodUs > 0 && (isAnyManual || isFrozen)) {
      this.#onNotice("AeFlickerPeriod has no effect unless both time and gain are automatic");
    }
    if (this.stops !== 0 && this.gain.isManual && (this.time.isManual || isFrozen)) {
      this.#onNotice("ExposureValue has no effect while both time and gain are fixed");
    }
  }
}
