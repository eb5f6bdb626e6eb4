/** The loop behind `vid` and `raw`: every frame is written, skipped on purpose, or counted lost. */

import type { CameraSession } from "../camera.ts";
import { countDrops, type Drops } from "../drops.ts";
import type { CapturedFrame } from "../frame.ts";
import type { DropCause } from "../source.ts";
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
  /** What would make a frame be lost if it came now. */
  congestion(): DropCause | undefined;
  /** Resolves once the frame's raw buffer is no longer needed. */
  write(frame: CapturedFrame, time: FrameTime): Promise<void>;
  /** Sees each frame that the algorithms had but that is not written. */
  skip?(frame: CapturedFrame): void;
  pause?(): Promise<void>;
  /** Completes the output, or as much of it as a failure has left. */
  finish(): Promise<void>;
}

export interface RecordingPlan {
  /** Without either limit, recording goes on until it is stopped. */
  durationUs?: number;
  frameLimit?: number;
  isPaused(): boolean;
  stop: AbortSignal;
  onDrop(drops: Drops, sequence: number): void;
  onFrame?(frame: CapturedFrame): void;
  /** Sees the frames before a synchronised camera's agreed one. */
  onWait?(): void;
}

export interface RecordingSummary {
  writtenFrames: number;
  /** What ended the recording early, if anything did. */
  failure?: unknown;
}

/** Recording starts once exposure and colour have settled, or after this long. */
const WARM_UP_LIMIT = { frames: 30, timeUs: 1e6 };
/** A wait for the agreed frame may have no end, so the writer sees only this much of it. */
const MOST_WAITING_FRAMES_SHOWN = 300;

class Recorder {
  readonly #camera: CameraSession;
  readonly #writer: FrameWriter;
  readonly #plan: RecordingPlan;
  #warmUp?: { frames: number; startNs: bigint };
  #waitedFrames = 0;
  #startNs?: bigint;
  #firstSyncFrame?: number;
  /** Where the output's clock stands against the sensor's. */
  #clock?: { offsetUs: number; nextUs: number };
  #wasPaused = false;
  #acceptedFrames = 0;

  constructor(camera: CameraSession, writer: FrameWriter, plan: RecordingPlan) {
    this.#camera = camera;
    this.#writer = writer;
    this.#plan = plan;
  }

  async run(): Promise<void> {
    let writing = Promise.resolve();
    await this.#camera.begin();
    if (this.#plan.stop.aborted) return;
    try {
      while (this.#acceptedFrames < (this.#plan.frameLimit ?? Infinity)) {
        // The next frame is fetched and measured while the last is still in the ISP.
        const frame = await this.#camera.nextFrame();
        await writing;
        if (!frame) return;
        const time = await this.#admit(frame);
        if (typeof time === "object") {
          writing = this.#writer.write(frame, time).finally(() => frame[Symbol.dispose]());
          writing.catch(() => this.#camera.stop());
          continue;
        }
        if (time === "skip") this.#writer.skip?.(frame);
        frame[Symbol.dispose]();
        if (time === "end") return;
      }
    } finally {
      await writing;
    }
  }

  async #admit(frame: CapturedFrame): Promise<FrameTime | "skip" | "ignore" | "end"> {
    const { SensorTimestamp: nowNs, Sequence: sequence, SyncReady } = frame.metadata;
    if (SyncReady === false) {
      this.#plan.onWait?.();
      return this.#waitedFrames++ < MOST_WAITING_FRAMES_SHOWN ? "skip" : "ignore";
    }
    if (!SyncReady && this.#startNs === undefined && this.#isWarmingUp(frame)) return "skip";
    this.#startNs ??= nowNs;
    const elapsedUs = Math.round(Number(nowNs - this.#startNs) / 1000);
    const durationUs = Math.round(frame.source.report.frameDurationUs);
    const middleUs = SyncReady ? this.#agreedMiddleUs(frame) : elapsedUs + durationUs / 2;
    if (elapsedUs > 0 && middleUs > (this.#plan.durationUs ?? Infinity)) return "end";
    this.#plan.onFrame?.(frame);
    if (this.#plan.isPaused()) {
      if (!this.#wasPaused && this.#clock) await this.#writer.pause?.();
      this.#wasPaused = true;
      return "skip";
    }
    const resumes = this.#wasPaused && this.#clock !== undefined;
    if (this.#clock && !resumes) this.#noteDrops(frame.lostBefore, sequence);
    const cause = await this.#congestion();
    if (cause) {
      this.#noteDrops({ [cause]: 1 }, sequence);
      return "skip";
    }
    const offsetUs = this.#clock && !resumes
      ? this.#clock.offsetUs
      : (this.#clock?.nextUs ?? 0) - elapsedUs;
    const timestampUs = elapsedUs + offsetUs;
    this.#clock = { offsetUs, nextUs: timestampUs + durationUs };
    this.#wasPaused = false;
    this.#acceptedFrames++;
    return { timestampUs, durationUs, resumes };
  }

  /** The time of a frame's middle by its number, so that jitter cannot make cameras end apart. */
  #agreedMiddleUs({ metadata, lostBefore }: CapturedFrame): number {
    const number = metadata.SyncFrame!;
    if (this.#firstSyncFrame === undefined) {
      const wasStartLost = number > 0 && number <= countDrops(lostBefore);
      const [cause] = Object.keys(lostBefore);
      if (wasStartLost) this.#noteDrops({ [cause]: number }, metadata.Sequence);
      this.#firstSyncFrame = wasStartLost ? 0 : number;
    }
    return (number - this.#firstSyncFrame + 0.5) * 1e6 / this.#camera.running.fps!;
  }

  #isWarmingUp({ analysis: { settled }, metadata, source }: CapturedFrame): boolean {
    const warmUp = this.#warmUp ??= { frames: 0, startNs: metadata.SensorTimestamp };
    const spentUs = Number(metadata.SensorTimestamp - warmUp.startNs) / 1000;
    const isOverdue = warmUp.frames++ >= WARM_UP_LIMIT.frames ||
      spentUs + source.report.frameDurationUs > WARM_UP_LIMIT.timeUs;
    return !(settled.exposure && settled.colour) && !isOverdue;
  }

  /** A source that can wait loses nothing. */
  async #congestion(): Promise<DropCause | undefined> {
    const { queue } = this.#writer;
    while (this.#camera.waitsForConsumer && this.#writer.congestion() && !queue.failed.aborted) {
      await queue.progress();
    }
    return queue.failed.aborted ? undefined : this.#writer.congestion();
  }

  #noteDrops(drops: Drops, sequence: number): void {
    if (countDrops(drops)) this.#plan.onDrop(drops, sequence);
  }
}

/** Records from a configured camera. Whatever happens, what was written is finished and kept. */
export async function record(
  camera: CameraSession,
  writer: FrameWriter,
  plan: RecordingPlan,
): Promise<RecordingSummary> {
  const recorder = new Recorder(camera, writer, plan);
  const ended = AbortSignal.any([plan.stop, writer.queue.failed]);
  const stop = (): void => void camera.stop().catch(() => {});
  let failure: unknown;
  ended.addEventListener("abort", stop);
  for (
    const step of [
      () => ended.aborted || recorder.run(),
      () => camera.stop(),
      () => writer.finish(),
    ]
  ) {
    try {
      await step();
    } catch (error) {
      failure ??= error;
    }
  }
  ended.removeEventListener("abort", stop);
  return { writtenFrames: writer.frameCount, failure };
}
