/** One frame for each of a list of settings, from a camera that goes on running. */

import type { Controls } from "../../algorithms/controls.ts";
import { ControlQueue, type FrameSetting } from "../../camera/control_queue.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { Metadata } from "../../camera/metadata.ts";
import type { FrameFeed } from "../../camera/rig.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { captureSet, noMoreFrames } from "./capture.ts";

const EXPOSURE_KEYS: readonly string[] = [
  "AeEnable",
  "ExposureTimeMode",
  "AnalogueGainMode",
  "ExposureTime",
  "AnalogueGain",
];
const PICTURE_KEYS: readonly string[] = [
  ...["ColourGains", "ColourTemperature", "ColourCorrectionMatrix", "NoiseReductionMode"],
  ...["Brightness", "Contrast", "Saturation", "Sharpness"],
];
/** Consecutive frames are held until the last has come, so a longer run is taken in parts. */
const MOST_HELD_BYTES = 128 * 2 ** 20;
/** A frame's setting normally takes three or four frames to arrive. */
const MOST_FRAMES_WITHOUT_ANSWER = 120;

type ExposureState = Pick<
  Metadata,
  "ExposureTimeMode" | "AnalogueGainMode" | "ExposureTime" | "AnalogueGain"
>;

/** A time or a gain in a list of settings can only be meant as a manual one. */
export function withManualModes(entry: Controls): Controls {
  if (entry.AeEnable !== undefined) return entry;
  return {
    ...entry.ExposureTime && { ExposureTimeMode: "manual" },
    ...entry.AnalogueGain && { AnalogueGainMode: "manual" },
    ...entry,
  };
}

/**
 * The first of the entries, for as long as each acts at once. Anything that an algorithm or a lens
 * must work towards, such as exposure compensation or focus, ends the run.
 */
export function immediateRun(entries: readonly Controls[], start: ExposureState): FrameSetting[] {
  const run: FrameSetting[] = [];
  let isManual = [start.ExposureTimeMode === 1, start.AnalogueGainMode === 1];
  let { ExposureTime, AnalogueGain } = start;
  for (const entry of entries) {
    const keys = Object.keys(entry);
    if (!keys.every((key) => EXPOSURE_KEYS.includes(key) || PICTURE_KEYS.includes(key))) break;
    // Zero gains return to automatic white balance, which takes time.
    if (entry.ColourGains?.includes(0)) break;
    isManual = [entry.ExposureTimeMode, entry.AnalogueGainMode].map((mode, at) =>
      mode ? mode === "manual" : !(entry.AeEnable ?? !isManual[at])
    );
    const isFixed = isManual.every(Boolean) && entry.ExposureTime !== 0 && entry.AnalogueGain !== 0;
    if (!isFixed && keys.some((key) => EXPOSURE_KEYS.includes(key))) break;
    ExposureTime = entry.ExposureTime ?? ExposureTime;
    AnalogueGain = entry.AnalogueGain ?? AnalogueGain;
    run.push({
      exposure: isFixed ? { AeEnable: false, ExposureTime, AnalogueGain } : {},
      picture: Object.fromEntries(
        Object.entries(entry).filter(([key]) => PICTURE_KEYS.includes(key)),
      ),
    });
  }
  return run;
}

async function captureRun(
  feed: FrameFeed,
  settings: readonly FrameSetting[],
): Promise<CapturedFrame[]> {
  const [camera] = feed.cameras;
  const queue = new ControlQueue(settings);
  const takenSequences = new Set<number>();
  const frames: CapturedFrame[] = [];
  using _hooks = camera.addFrameHooks({
    beforeFrame({ report, sequence }): void {
      const { controls, isTaken } = queue.beforeFrame(report.requestId);
      for (const one of controls) camera.setControls(one);
      if (isTaken) takenSequences.add(sequence);
    },
    afterFrame: (sensorRequestId) => queue.afterFrame(sensorRequestId),
  });
  for (let waitedFrames = 0; frames.length < settings.length; waitedFrames++) {
    using set = await feed.nextSet();
    if (!set) throw noMoreFrames(feed);
    if (takenSequences.has(set.present[0].source.sequence)) {
      frames.push(set.present[0].copy());
      waitedFrames = 0;
    } else if (waitedFrames > MOST_FRAMES_WITHOUT_ANSWER) {
      throw new CamtoolError("timeout", `No frame in ${waitedFrames} had the next of the settings`);
    }
  }
  return frames;
}

/** `subscribe` gives a feed of the frames from then on. The entries must have been checked. */
export async function* captureEach(
  subscribe: () => FrameFeed & Disposable,
  given: readonly Controls[],
  onNotice: NoticeHandler,
): AsyncGenerator<CapturedFrame> {
  const entries = given.map(withManualModes);
  let latest: Metadata | undefined;
  // The feed is left before the frames are handed out, so that it queues nothing meanwhile.
  const captureNext = async (): Promise<CapturedFrame[]> => {
    using feed = subscribe();
    const settledFrame = async (): Promise<CapturedFrame> =>
      (await captureSet(feed, { onNotice })).present[0];
    const [camera] = feed.cameras;
    const { knowsExposure, frameBytes } = camera.running.stream;
    if (knowsExposure && camera.storedFrameCount === undefined) {
      // What an entry leaves open is taken from the exposure that the camera had settled on.
      latest ??= (await settledFrame()).metadata;
      const most = Math.max(1, Math.floor(MOST_HELD_BYTES / frameBytes));
      const run = immediateRun(entries.slice(0, most), latest);
      if (run.length > 0) return await captureRun(feed, run);
    }
    camera.setControls(entries[0]);
    return [await settledFrame()];
  };
  while (entries.length > 0) {
    const frames = await captureNext();
    entries.splice(0, frames.length);
    latest = frames.at(-1)!.metadata;
    while (frames.length > 0) yield frames.shift()!;
  }
}
