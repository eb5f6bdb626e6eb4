/**
 * Lets a slow stream settle on quick frames.
 *
 * A sensor obeys a request about three frames later, and settling takes two or three such rounds.
 * At one frame a second that is most of ten seconds. So the stream begins with frames that are only
 * as long as their exposure, and with an automatic exposure in the place of a long fixed one. Once
 * the algorithms have settled, it changes to what was asked for. All this is done with ordinary
 * requests, which a recording keeps and a replay repeats.
 */

import type { Controls } from "../algorithms/controls.ts";
import { isTooDarkForColour } from "./exposure_remarks.ts";
import type { Analysis } from "./pipelines/pipeline.ts";
import type { StreamPlan } from "./stream_plan.ts";

/** Exposures longer than this are metered on short frames. */
export const LONG_EXPOSURE_US = 250_000;
/** Frames longer than this are too slow to settle on. */
export const SLOW_FRAME_US = 101_000;
const QUICK_FRAME_US = 1e6 / 30;
/** The stream slows down after so many frames, settled or not. A focus scan takes the longest. */
const MOST_FRAMES = { settling: 45, focusing: 150, slowing: 10 };
export const MOST_QUICK_FRAMES = MOST_FRAMES.focusing + MOST_FRAMES.slowing;

export function fixesExposure({ ExposureTime, AnalogueGain }: Controls = {}): boolean {
  return Boolean(ExposureTime && AnalogueGain);
}

export class QuickStart {
  /** What the stream begins with, over the application's own controls. */
  readonly controls: Controls;
  readonly #asked: Controls;
  /** Absent until the stream has settled. */
  #slowRequestId?: number;
  #frames = 0;
  #isOver = false;

  private constructor(controls: Controls, asked: Controls) {
    this.controls = controls;
    this.#asked = asked;
  }

  /** Undefined for a stream that is quick anyway, or has nothing to settle. */
  static of({ stream, options: { fps, controls = {} } }: StreamPlan): QuickStart | undefined {
    const { min, max } = stream.mode.frameDurationUs;
    const { ExposureTime = 0, AnalogueGain, ColourGains, AfMode = "manual" } = controls;
    const isAllFixed = fixesExposure(controls) && AfMode === "manual" &&
      (ColourGains || stream.mode.isMono);
    if (!stream.knowsExposure || min >= max || isAllFixed || controls.FrameDurationLimits) return;
    const frameUs = fps ? 1e6 / fps : undefined;
    const [quick, asked]: Controls[] = [{}, {}];
    if (frameUs && frameUs > Math.max(min, SLOW_FRAME_US)) {
      quick.FrameDurationLimits = [QUICK_FRAME_US, frameUs];
      asked.FrameDurationLimits = [frameUs, frameUs];
    }
    if (Math.min(ExposureTime, frameUs ?? max) > LONG_EXPOSURE_US) {
      quick.FrameDurationLimits = [QUICK_FRAME_US, LONG_EXPOSURE_US];
      asked.FrameDurationLimits = [frameUs ?? min, frameUs ?? max];
      // Zero means automatic.
      Object.assign(quick, { ExposureTime: 0 }, AnalogueGain && { AnalogueGain: 0 });
      Object.assign(asked, { ExposureTimeMode: "manual", ExposureTime });
      if (AnalogueGain) Object.assign(asked, { AnalogueGainMode: "manual", AnalogueGain });
    }
    return quick.FrameDurationLimits && new QuickStart(quick, asked);
  }

  /** Takes each frame in turn. True until one has all that the application asked for. */
  isQuick(analysis: Analysis, setControls: (controls: Controls) => number): boolean {
    if (this.#isOver) return false;
    this.#frames++;
    const { exposure, colour, focus } = analysis.settled;
    if (this.#slowRequestId === undefined) {
      const isWaiting = !(exposure && colour) && this.#frames < MOST_FRAMES.settling ||
        !focus && this.#frames < MOST_FRAMES.focusing;
      if (isWaiting && !isTooDarkForColour({ analysis })) return true;
      this.#slowRequestId = setControls(this.#asked);
      this.#frames = 0;
    }
    this.#isOver = (analysis.metadata.RequestId ?? 0) >= this.#slowRequestId ||
      this.#frames >= MOST_FRAMES.slowing;
    return !this.#isOver;
  }
}
