/** Switches one control back and forth on a running stream, until its delay is clear. */

import type { SensorCodes } from "../../sources/sensors/timing.ts";
import { type DelayFit, fitDelay, LONGEST_DELAY, PATTERN, type Response } from "./delay_fit.ts";
import type { ScriptedStream } from "./scripted_stream.ts";
import type { LoggedFrame } from "./stream_log.ts";

/** Each round adds to the evidence of those before, which lost frames may have left too thin. */
const MOST_ROUNDS = 4;

export interface DelayTrial {
  control: keyof SensorCodes;
  value: number;
  /** Given the frames from the last one before the trial. */
  responsesOf(frames: readonly LoggedFrame[]): Response[];
  /** Any smaller response is none. */
  leastStep: number;
}

/** It ends on a frame that had the stream's first codes again. */
export async function tryDelay(stream: ScriptedStream, trial: DelayTrial): Promise<DelayFit> {
  const { log } = stream;
  const { control, value, leastStep } = trial;
  const firstIndex = log.frames.length - 1;
  const entries = PATTERN.map((isOn) => isOn ? { ...log.first, [control]: value } : log.first);
  const fitSoFar = (): DelayFit => {
    const written = log.writtenCodes();
    const wasSwitched = (position: number): boolean | undefined => {
      const codes = written(position);
      return codes && codes[control] === value;
    };
    return fitDelay(trial.responsesOf(log.frames.slice(firstIndex)), wasSwitched, leastStep);
  };
  for (let round = 1;; round++) {
    const end = await stream.play(entries);
    let fit = fitSoFar();
    while (log.latest.position < end + (fit.kind === "found" ? fit.delay : LONGEST_DELAY)) {
      await stream.next();
      fit = fitSoFar();
    }
    if (fit.kind === "found") return fit;
    const passed = log.latest.position - log.frames[firstIndex].position;
    const lost = passed - (log.frames.length - 1 - firstIndex);
    if (fit.kind === "flat" && lost < round) return fit;
    if (round === MOST_ROUNDS) return lost < passed / 4 ? fit : { kind: "unclear" };
  }
}

/** How much brighter each frame is than the first. */
export function brightnessResponses(frames: readonly LoggedFrame[]): Response[] {
  return frames.map(({ position, picture }) => ({
    position,
    change: picture.brightness - frames[0].picture.brightness,
  }));
}

/** By how much the time since the frame before exceeds `frameUs`, wherever both frames came. */
export function intervalResponses(frames: readonly LoggedFrame[], frameUs: number): Response[] {
  return frames.slice(1).flatMap(({ position, timeUs }, at) =>
    position === frames[at].position + 1
      ? { position, change: timeUs - frames[at].timeUs - frameUs }
      : []
  );
}
