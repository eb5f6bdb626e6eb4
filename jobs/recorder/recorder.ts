/** The loop behind `vid` and `raw`: when recording starts, pauses and ends, for every camera. */

import { countDrops, type Drops } from "../../sources/drops.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { CapturedSet, Rig } from "../../camera/rig.ts";
import type { DropCause } from "../../sources/source.ts";
import { Track } from "./track.ts";
import type { WriteQueue } from "./write_queue.ts";

export interface FrameTime {
  /** From the first frame, with pauses cut out. */
  timestampUs: number;
  durationUs: number;
  /** True for the first frame after a pause. */
  resumes: boolean;
}

export interface FrameWriter {
  readonly queue: WriteQueue;
  /** How many frames have really been written. */
  readonly frameCount: number;
  /** How many calls of `write` may be unfinished together. */
  readonly framesAtOnce?: number;
  /** What would make a frame be lost if it came now. */
  congestion(): DropCause | undefined;
  /** Resolves once the frame's raw buffer is no longer needed. */
  write(frame: CapturedFrame, time: FrameTime): Promise<void>;
  /** Sees each frame that the algorithms had but that is not written. */
  skip?(frame: CapturedFrame): void;
  /** Sees the frames before the start and in pauses. Its work on one counts as a `write`. */
  prepare?(frame: CapturedFrame): Promise<void> | undefined;
  pause?(): void;
  /** The frames that were given to `write` and that a failure then lost. Ask after `finish`. */
  unwritten(): Drops;
  /** Completes the output, or as much of it as a failure has left. */
  finish(): Promise<void>;
}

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
}

export interface RecordingSummary {
  /** What ended the recording early, if anything did. */
  failure?: unknown;
}

/** Recording starts once exposure and colour have settled, or after this long. */
const WARM_UP_LIMIT = { frames: 30, timeUs: 1e6 };
/** A wait for the agreed frame may have no end, so the writer sees only this much of it. */
const MOST_WAITING_FRAMES_SHOWN = 300;
/** A group that has had no whole instant by this one starts without. */
const MOST_INSTANTS_FOR_WHOLE = 90;
/** Leaves time for a frame that began before the end to arrive. */
const SILENT_END_GRACE_MS = 2000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

class Recorder {
  readonly #rig: Rig;
  readonly #tracks: Track[];
  readonly #plan: RecordingPlan;
  #warmUp?: { frames: number; startNs: bigint };
  #waitedFrames = 0;
  /** From the newest frame to the end. The clock starts with the first frame that counts. */
  #remainingUs = Infinity;
  #startNs?: bigint;
  #firstSyncFrame?: number;
  /** Where the outputs' clock stands against the sensors'. */
  #clock?: { offsetUs: number; nextUs: number };
  #wasPaused = false;
  /** The outputs' time at the end of the last pause. */
  #resumedUs = 0;

  constructor(rig: Rig, writers: readonly FrameWriter[], plan: RecordingPlan) {
    this.#rig = rig;
    this.#plan = plan;
    this.#tracks = rig.cameras.map((camera, at) =>
      new Track(camera, writers[at], (drops, sequence) => plan.onDrop(drops, sequence, at))
    );
  }

  async run(): Promise<void> {
    const [rig, tracks] = [this.#rig, this.#tracks];
    await rig.begin();
    if (this.#plan.stop.aborted) return;
    try {
      while (tracks.some(({ hasEnded }, at) => !hasEnded && !rig.failures[at])) {
        // The next frames are fetched and measured while the last are still in the ISP.
        const set = await this.#nextSet();
        await Promise.all(tracks.map((track) => track.waitForRoom()));
        if (!set) return;
        await this.#take(set);
      }
    } finally {
      const writes = tracks.flatMap(({ writes }) => writes);
      await Promise.allSettled(writes);
      await Promise.all(writes);
    }
  }

  noteUnwritten(): void {
    for (const track of this.#tracks) track.noteUnwritten();
  }

  /** The end is normally told by a frame's timestamp, but a trigger may never give another frame. */
  async #nextSet(): Promise<CapturedSet | undefined> {
    if (!this.#plan.endsInSilence || this.#remainingUs === Infinity) return this.#rig.nextSet();
    const waitMs = Math.min(this.#remainingUs / 1000 + SILENT_END_GRACE_MS, LONGEST_TIMER_MS);
    const timer = setTimeout(() => this.#rig.stop().catch(() => {}), waitMs);
    try {
      return await this.#rig.nextSet();
    } finally {
      clearTimeout(timer);
    }
  }

  async #take(set: CapturedSet): Promise<void> {
    const verdict = this.#admit(set);
    for (const [camera, frame] of set.frames.entries()) {
      const track = this.#tracks[camera];
      if (verdict === "pause") {
        if (frame) track.noteLastDrops(frame, 0);
        track.pause();
      }
      if (!frame) continue;
      track.hasEnded ||= verdict === "end";
      if (track.hasEnded) {
        frame[Symbol.dispose]();
        continue;
      }
      if (typeof verdict !== "number") {
        if (verdict !== "ignore") track.skip(frame);
        track.prepare(frame);
      } else if (await track.write(frame, verdict)) {
        track.writes.at(-1)!.catch(() => this.#rig.stop());
        track.hasEnded = track.acceptedFrames >= (this.#plan.frameLimit ?? Infinity);
        continue;
      }
      frame[Symbol.dispose]();
    }
  }

  /** The instant's time in the outputs, or why it has none. */
  #admit(set: CapturedSet): number | "skip" | "pause" | "ignore" | "end" {
    const { timestampNs: nowNs, present: [frame] } = set;
    const { SyncReady } = frame.metadata;
    if (SyncReady === false) {
      this.#plan.onWait?.();
      return this.#waitedFrames++ < MOST_WAITING_FRAMES_SHOWN ? "skip" : "ignore";
    }
    if (!SyncReady && this.#startNs === undefined && this.#isWarmingUp(set)) return "skip";
    this.#startNs ??= nowNs;
    const elapsedUs = Math.round(Number(nowNs - this.#startNs) / 1000);
    const durationUs = Math.round(frame.source.report.frameDurationUs);
    const middleUs = SyncReady ? this.#agreedMiddleUs(frame) : elapsedUs + durationUs / 2;
    const overrunUs = middleUs - (this.#plan.durationUs ?? Infinity);
    this.#remainingUs = (this.#plan.durationUs ?? Infinity) - elapsedUs;
    if (elapsedUs > 0 && overrunUs > 0) {
      const framesPastEnd = Math.ceil(overrunUs / durationUs) - 1;
      set.frames.forEach((frame, at) =>
        frame && this.#tracks[at].noteLastDrops(frame, framesPastEnd)
      );
      return "end";
    }
    set.frames.forEach((frame, camera) => {
      if (frame && !this.#tracks[camera].hasEnded) this.#plan.onFrame?.(frame, camera);
    });
    if (set.isLate) {
      // Its instant has been judged already.
      if (!this.#clock || this.#wasPaused) return "skip";
      const timestampUs = elapsedUs + this.#clock.offsetUs;
      return timestampUs < this.#resumedUs - durationUs / 2 ? "skip" : Math.max(0, timestampUs);
    }
    if (this.#plan.isPaused()) {
      this.#wasPaused = true;
      return "pause";
    }
    if (!this.#clock || this.#wasPaused) this.#resumedUs = this.#clock?.nextUs ?? 0;
    const offsetUs = this.#clock && !this.#wasPaused
      ? this.#clock.offsetUs
      : this.#resumedUs - elapsedUs;
    this.#clock = { offsetUs, nextUs: elapsedUs + offsetUs + durationUs };
    this.#wasPaused = false;
    return elapsedUs + offsetUs;
  }

  /** The time of a frame's middle by its number, so that jitter cannot make cameras end apart. */
  #agreedMiddleUs({ metadata, lostBefore }: CapturedFrame): number {
    const number = metadata.SyncFrame!;
    if (this.#firstSyncFrame === undefined) {
      const wasStartLost = number > 0 && number <= countDrops(lostBefore);
      const [cause] = Object.keys(lostBefore);
      if (wasStartLost) this.#tracks[0].noteDrops({ [cause]: number }, metadata.Sequence);
      this.#firstSyncFrame = wasStartLost ? 0 : number;
    }
    return (number - this.#firstSyncFrame + 0.5) * 1e6 / this.#rig.cameras[0].running.fps!;
  }

  #isWarmingUp({ timestampNs, present, isWhole, isInStep, isLate }: CapturedSet): boolean {
    if (isLate) return true;
    const warmUp = this.#warmUp ??= { frames: 0, startNs: timestampNs };
    const spentUs = Number(timestampNs - warmUp.startNs) / 1000;
    const isOverdue = warmUp.frames++ >= WARM_UP_LIMIT.frames ||
      spentUs + present[0].source.report.frameDurationUs > WARM_UP_LIMIT.timeUs;
    if (!isWhole) return warmUp.frames < MOST_INSTANTS_FOR_WHOLE;
    const isReady = isInStep &&
      present.every(({ analysis: { settled } }) => settled.exposure && settled.colour);
    return !isReady && !isOverdue;
  }
}

/**
 * Records from configured cameras, with a writer for each. A camera that fails ends only its own
 * part, and a writer that fails ends all. Whatever happens, what was written is finished and kept.
 */
export async function recordRig(
  rig: Rig,
  writers: readonly FrameWriter[],
  plan: RecordingPlan,
): Promise<RecordingSummary> {
  const recorder = new Recorder(rig, writers, plan);
  const ended = AbortSignal.any([plan.stop, ...writers.map(({ queue }) => queue.failed)]);
  const stop = (): void => void rig.stop().catch(() => {});
  let failure: unknown;
  ended.addEventListener("abort", stop);
  for (
    const step of [
      () => ended.aborted || recorder.run(),
      () => rig.stop(),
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
  return { failure: failure ?? rig.failures.find(Boolean) };
}
