/** The loop behind every recording: it takes each instant to the clock, and then to the writers. */

import {
  isNearlyBalanced,
  isNearlyExposed,
  isTooDarkForColour,
} from "../../camera/exposure_remarks.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import { SLOW_FRAME_US } from "../../camera/quick_start.ts";
import type { CapturedSet, FrameFeed } from "../../camera/rig.ts";
import { countDrops, type Drops } from "../../sources/drops.ts";
import { CameraRecorder } from "./camera_recorder.ts";
import { type InstantFacts, RecordingClock } from "./clock.ts";
import type { FrameWriter } from "./frame_writer.ts";

export interface RecordingPlan {
  /** Without either limit, recording goes on until it is stopped. */
  durationUs?: number;
  frameLimit?: number;
  /** True for a camera that may be silent for long, whose recording must still end on time. */
  endsInSilence?: boolean;
  isPaused(): boolean;
  stop: AbortSignal;
  onDrop(drops: Drops, sequence: number, camera: number): void;
  onFrame?(frame: CapturedFrame, camera: number): void;
  /** Sees the frames before a synchronised camera's agreed one. */
  onWait?(): void;
  /** Hears of each instant that a writer has taken. */
  onWrite?(): void;
}

export interface RecordingSummary {
  /** What ended the recording early, if anything did. */
  failure?: unknown;
}

/** A wait for the agreed frame may have no end, so the writer sees only this much of it. */
const MOST_WAITING_FRAMES_SHOWN = 300;
/** Leaves time for a frame that began before the end to arrive. */
const SILENT_END_GRACE_MS = 2000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

function isNearlySettled(frame: CapturedFrame): boolean {
  return isNearlyExposed(frame) && isNearlyBalanced(frame);
}

/** Slow frames are not spent on the last few percent. */
function isFitToBegin(frame: CapturedFrame): boolean {
  const { exposure, colour } = frame.analysis.settled;
  const isSlow = frame.source.report.frameDurationUs > SLOW_FRAME_US;
  return isSlow ? isNearlySettled(frame) : exposure && colour || isTooDarkForColour(frame);
}

/** Says what is wrong with a frame that is being written. */
function remarkOn(frame: CapturedFrame, isFirst: boolean): void {
  frame.remarks.noteKept(frame);
  if (!isFirst || isNearlySettled(frame)) return;
  const subject = frame.unsettled.filter((name) => name !== "focus").join(" and ");
  frame.remarks.say(`Recording although ${subject} had not settled`);
}

function factsOf({ timestampNs, present, isWhole, isInStep, isLate }: CapturedSet): InstantFacts {
  const [{ source, lostBefore, metadata: { SyncReady: isReady, SyncFrame } }] = present;
  const lostCount = countDrops(lostBefore);
  return {
    ...{ timestampNs, isWhole, isLate },
    frameDurationUs: source.report.frameDurationUs,
    isSettled: isInStep && present.every(isFitToBegin),
    isQuick: present[0].isQuick,
    sync: isReady
      ? { isReady, frameNumber: SyncFrame!, lostCount }
      : isReady === false
      ? { isReady }
      : undefined,
  };
}

class Recorder {
  readonly #feed: FrameFeed;
  readonly #cameras: CameraRecorder[];
  readonly #plan: RecordingPlan;
  readonly #clock: RecordingClock;
  #waitedFrames = 0;

  constructor(feed: FrameFeed, writers: readonly FrameWriter[], plan: RecordingPlan) {
    this.#feed = feed;
    this.#plan = plan;
    this.#clock = new RecordingClock(
      plan.durationUs,
      feed.cameras[0].running.fps,
      plan.endsInSilence,
    );
    this.#cameras = feed.cameras.map((camera, at) =>
      new CameraRecorder(camera, writers[at], (drops, sequence) => plan.onDrop(drops, sequence, at))
    );
  }

  async run(): Promise<void> {
    const [feed, cameras] = [this.#feed, this.#cameras];
    await feed.begin();
    if (this.#plan.stop.aborted) return;
    try {
      while (cameras.some(({ hasEnded }, at) => !hasEnded && !feed.failures[at])) {
        // The next frames are fetched and measured while the last are still in the ISP.
        using set = await this.#nextSet();
        await Promise.all(cameras.map((camera) => camera.waitForRoom()));
        if (!set) return;
        await this.#take(set);
      }
    } finally {
      const writes = cameras.flatMap(({ writes }) => writes);
      await Promise.allSettled(writes);
      await Promise.all(writes);
    }
  }

  noteUnwritten(): void {
    for (const camera of this.#cameras) camera.noteUnwritten();
  }

  /** The end is normally told by a frame's timestamp, but a trigger may never give another frame. */
  async #nextSet(): Promise<CapturedSet | undefined> {
    const { remainingUs } = this.#clock;
    if (!this.#plan.endsInSilence || remainingUs === Infinity) return this.#feed.nextSet();
    const waitMs = Math.min(remainingUs / 1000 + SILENT_END_GRACE_MS, LONGEST_TIMER_MS);
    const timer = setTimeout(() => this.#feed.stop().catch(() => {}), waitMs);
    try {
      return await this.#feed.nextSet();
    } finally {
      clearTimeout(timer);
    }
  }

  async #take(set: CapturedSet): Promise<void> {
    const facts = factsOf(set);
    const stretch = this.#clock.stretchOf(facts);
    const parts = set.frames.flatMap((frame, at) =>
      frame && !this.#cameras[at].hasEnded ? { frame, at, camera: this.#cameras[at] } : []
    );
    if (stretch.is === "over") {
      for (const { camera, frame } of parts) camera.end(frame, stretch.framesPastEnd);
      return;
    }
    let timeUs: number | undefined;
    let isShown = true;
    if (stretch.is === "waiting") {
      this.#plan.onWait?.();
      isShown = this.#waitedFrames++ < MOST_WAITING_FRAMES_SHOWN;
    } else if (stretch.is === "within") {
      parts[0]?.camera.noteMissedStart(parts[0].frame, stretch.missedAtStart);
      for (const { frame, at } of parts) this.#plan.onFrame?.(frame, at);
      timeUs = this.#timeOf(set, facts);
    }
    for (const { camera, frame } of parts) {
      if (timeUs === undefined) camera.passOver(frame, isShown);
      else if (await camera.write(frame, timeUs)) {
        remarkOn(frame, camera.acceptedFrames === 1);
        camera.writes.at(-1)!.catch(() => this.#feed.stop());
        camera.hasEnded = camera.acceptedFrames >= (this.#plan.frameLimit ?? Infinity);
        this.#plan.onWrite?.();
      }
    }
  }

  /** The instant's time in the outputs, if it is to be written. */
  #timeOf(set: CapturedSet, facts: InstantFacts): number | undefined {
    if (set.isLate) return this.#clock.lateOutputTimeUs(facts);
    const isPaused = this.#plan.isPaused();
    if (isPaused) this.#cameras.forEach((camera, at) => camera.pause(set.frames[at]));
    return this.#clock.outputTimeUs(facts, isPaused);
  }
}

/**
 * Records from configured cameras, with a writer for each. A camera that fails ends only its own
 * part, and a writer that fails ends all. Whatever happens, what was written is finished and kept.
 */
export async function recordFrames(
  feed: FrameFeed,
  writers: readonly FrameWriter[],
  plan: RecordingPlan,
): Promise<RecordingSummary> {
  const recorder = new Recorder(feed, writers, plan);
  const ended = AbortSignal.any([plan.stop, ...writers.map(({ queue }) => queue.failed)]);
  const stop = (): void => void feed.stop().catch(() => {});
  let failure: unknown;
  ended.addEventListener("abort", stop);
  for (
    const step of [
      () => ended.aborted || recorder.run(),
      () => feed.stop(),
      ...writers.map((writer) => () => writer.finish()),
    ]
  ) {
    try {
      await step();
    } catch (error) {
      failure ??= error;
    }
  }
  recorder.noteUnwritten();
  ended.removeEventListener("abort", stop);
  return { failure: failure ?? feed.failures.find(Boolean) };
}
