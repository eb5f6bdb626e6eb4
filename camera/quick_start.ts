/**
 * Lets a slow stream settle on quick frames.
 *
 * A sensor obeys a request about three frames later, and settling takes two or three such rounds.
 * At one frame a second that is most of ten seconds. So the stream begins with frames that are only
 * as long as their exposure, and with a short automatic exposure in the place of a long one. Once
 * the algorithms have settled, it changes to what was asked for. All this is done with ordinary
 * requests, which a recording keeps and a replay repeats.
 *
 * A group's quick frames have one fixed length, and its cameras all slow down on the same instant.
 */

import { EXPOSURE_CONTROLS } from "../algorithms/agc/agc.ts";
import type { Controls } from "../algorithms/controls.ts";
import { isTooDarkForColour } from "./exposure_remarks.ts";
import type { Analysis } from "./pipelines/pipeline.ts";
import type { StreamPlan } from "./stream_plan.ts";

/** Exposures longer than this are metered on short frames. */
export const LONG_EXPOSURE_US = 250_000;
/** Frames longer than this are too slow to settle on. */
export const SLOW_FRAME_US = 101_000;
const QUICK_FRAME_US = 1e6 / 30;
const GROUP_FRAME_US = 110_000;
/** The stream slows down after so many frames, settled or not. A focus scan takes the longest. */
const MOST_FRAMES = { settling: 45, focusing: 150, slowing: 10 };
export const MOST_QUICK_FRAMES = MOST_FRAMES.focusing + MOST_FRAMES.slowing;

export function fixesExposure({ ExposureTime, AnalogueGain }: Controls = {}): boolean {
  return Boolean(ExposureTime && AnalogueGain);
}

/** The shortest and longest frame that a stream's options ask for. */
export function frameLimitsOf({ stream, options: { fps, topFps } }: StreamPlan): [number, number] {
  const { min, max } = stream.mode.frameDurationUs;
  if (min >= max) return [min, max];
  return fps ? [1e6 / fps, 1e6 / fps] : [topFps ? Math.max(min, 1e6 / topFps) : min, max];
}

export function leadsToLongExposure(quickControls: Controls = {}): boolean {
  return quickControls.ExposureTime === 0 || quickControls.AeMaxExposureTime !== undefined;
}

/** In the place of the application's limits: short exposures, with all of the tuning's gain. */
export function meteringLimits(controls: Controls, frameUs = Infinity): Controls {
  const { AeMaxExposureTime, AeMaxGain } = controls;
  const longestUs = Math.min(LONG_EXPOSURE_US, 0.9 * frameUs);
  return {
    ...AeMaxExposureTime && { AeMaxExposureTime: Math.min(AeMaxExposureTime, longestUs) },
    ...AeMaxGain && { AeMaxGain: 0 },
  };
}

export class QuickStart {
  /** What the stream begins with, over the application's own controls. */
  readonly controls: Controls;
  /** Whether the latest frame had settled, or has been waited for long enough. */
  isReady = false;
  readonly #asked: Controls;
  readonly #send: (controls: Controls) => number;
  /** Absent until the stream has settled. */
  #slowRequestId?: number;
  #frames = 0;
  #isOver = false;

  private constructor(controls: Controls, asked: Controls, send: (controls: Controls) => number) {
    this.controls = controls;
    this.#asked = asked;
    this.#send = send;
  }

  /** Undefined for a stream that is quick anyway, or has nothing to settle. */
  static of(
    plan: StreamPlan,
    isInGroup: boolean,
    send: (controls: Controls) => number,
  ): QuickStart | undefined {
    const { stream, options: { controls = {} } } = plan;
    const { min, max } = stream.mode.frameDurationUs;
    const { ExposureTime = 0, AnalogueGain, ColourGains, AfMode = "manual" } = controls;
    const isAllFixed = fixesExposure(controls) && AfMode === "manual" &&
      (ColourGains || stream.mode.isMono);
    if (!stream.knowsExposure || min >= max || isAllFixed || controls.FrameDurationLimits) return;
    if (isInGroup && min > GROUP_FRAME_US) return;
    const [shortestUs, longestUs] = frameLimitsOf(plan);
    const isLong = (timeUs = 0): boolean => Math.min(timeUs, longestUs) > LONG_EXPOSURE_US;
    const isSlow = shortestUs > Math.max(min, isInGroup ? LONG_EXPOSURE_US : SLOW_FRAME_US);
    if (!isSlow && !isLong(ExposureTime || controls.AeMaxExposureTime)) return;

    const quickUs: [number, number] = isInGroup
      ? [GROUP_FRAME_US, GROUP_FRAME_US]
      : [QUICK_FRAME_US, isLong(ExposureTime) ? LONG_EXPOSURE_US : longestUs];
    const quick: Controls = { FrameDurationLimits: quickUs };
    const asked: Controls = { FrameDurationLimits: [shortestUs, longestUs] };
    if (isLong(ExposureTime) || isInGroup && ExposureTime > 0.9 * GROUP_FRAME_US) {
      // Zero means automatic.
      Object.assign(quick, { ExposureTime: 0 }, AnalogueGain && { AnalogueGain: 0 });
      Object.assign(asked, { ExposureTimeMode: "manual", ExposureTime });
      if (AnalogueGain) Object.assign(asked, { AnalogueGainMode: "manual", AnalogueGain });
    }
    for (const [name, value] of Object.entries(meteringLimits(controls, quickUs[1]))) {
      Object.assign(quick, { [name]: value });
      Object.assign(asked, { [name]: controls[name as keyof Controls] });
    }
    return new QuickStart(quick, asked, send);
  }

  get isSlowing(): boolean {
    return this.#slowRequestId !== undefined && !this.#isOver;
  }

  /** Asks for what the application wanted, unless that has been done. */
  slowDown(): void {
    if (this.#slowRequestId !== undefined) return;
    // Set first, as sending comes back here.
    this.#slowRequestId = Infinity;
    this.#slowRequestId = this.#send(this.#asked);
    this.#frames = 0;
  }

  /** Whether a request must come after `slowDown`, which would otherwise undo it. */
  static isOverriddenBy(controls: Controls): boolean {
    return EXPOSURE_CONTROLS.some((name) => controls[name] !== undefined);
  }

  /** Takes each frame in turn. True until one has all that the application asked for. */
  isQuick(analysis: Analysis): boolean {
    if (this.#isOver) return false;
    this.#frames++;
    const { exposure, colour, focus } = analysis.settled;
    if (this.#slowRequestId === undefined) {
      const isWaiting = !(exposure && colour) && this.#frames < MOST_FRAMES.settling ||
        !focus && this.#frames < MOST_FRAMES.focusing;
      this.isReady = !isWaiting || isTooDarkForColour({ analysis });
      return true;
    }
    this.#isOver = (analysis.metadata.RequestId ?? 0) >= this.#slowRequestId ||
      this.#frames >= MOST_FRAMES.slowing;
    return !this.#isOver;
  }
}
