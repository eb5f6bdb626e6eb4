/** One camera's part in a recording: each frame is written, skipped on purpose, or counted lost. */

import type { CameraSession } from "../../camera/camera.ts";
import { countDrops, type Drops } from "../../sources/drops.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { DropCause } from "../../sources/source.ts";
import type { FrameWriter } from "./recorder.ts";

export class Track {
  /** The newest frames' writes, oldest first. All before them have succeeded. */
  readonly writes: Promise<void>[] = [];
  acceptedFrames = 0;
  hasEnded = false;
  readonly #camera: CameraSession;
  readonly #writer: FrameWriter;
  readonly #onDrop: (drops: Drops, sequence: number) => void;
  #lastUs?: number;
  #lastSequence = 0;
  #wasPaused = false;

  constructor(
    camera: CameraSession,
    writer: FrameWriter,
    onDrop: (drops: Drops, sequence: number) => void,
  ) {
    this.#camera = camera;
    this.#writer = writer;
    this.#onDrop = onDrop;
  }

  /** Waits until the writer can take another frame. */
  async waitForRoom(): Promise<void> {
    if (this.writes.length < (this.#writer.framesAtOnce ?? 1)) return;
    await this.writes[0];
    this.writes.shift();
  }

  skip(frame: CapturedFrame): void {
    this.#writer.skip?.(frame);
  }

  prepare(frame: CapturedFrame): void {
    const preparing = this.#writer.prepare?.(frame);
    if (!preparing) return;
    // A failure is met when room is next needed.
    preparing.catch(() => {});
    this.writes.push(preparing);
  }

  pause(): void {
    if (!this.#wasPaused && this.#lastUs !== undefined) this.#writer.pause?.();
    this.#wasPaused = true;
  }

  /** True if the frame is being written, and will be disposed of after that. */
  async write(frame: CapturedFrame, instantUs: number): Promise<boolean> {
    const { lostBefore, metadata: { Sequence: sequence } } = frame;
    const durationUs = Math.round(frame.source.report.frameDurationUs);
    const lastUs = this.#lastUs;
    const resumes = this.#wasPaused && lastUs !== undefined;
    if (lastUs === undefined) {
      // The rest of its group began without it.
      const [cause = "processing"] = Object.keys(lostBefore);
      this.noteDrops({ [cause]: Math.round(instantUs / durationUs) }, sequence);
    } else if (!resumes) this.noteDrops(lostBefore, sequence);
    const cause = await this.#congestion();
    // The recording is over, and the writer may have no room left for this frame.
    if (this.#writer.queue.failed.aborted) return false;
    if (cause) {
      this.noteDrops({ [cause]: 1 }, sequence);
      this.skip(frame);
      return false;
    }
    // A camera that is being moved into step can have two frames nearest to one instant.
    const isRepeat = lastUs !== undefined && instantUs <= lastUs;
    const timestampUs = this.#lastUs = isRepeat ? lastUs + Math.ceil(durationUs / 2) : instantUs;
    this.#wasPaused = false;
    this.acceptedFrames++;
    this.#lastSequence = sequence;
    const writing = this.#writer.write(frame, { timestampUs, durationUs, resumes });
    this.writes.push(writing.finally(() => frame[Symbol.dispose]()));
    return true;
  }

  /** Counts what was lost before a frame that is not written, but for the newest `spared`. */
  noteLastDrops({ lostBefore, metadata }: CapturedFrame, spared: number): void {
    if (this.hasEnded || this.#wasPaused || this.#lastUs === undefined) return;
    const [cause] = Object.keys(lostBefore);
    const count = countDrops(lostBefore) - spared;
    if (count > 0) this.noteDrops(spared ? { [cause]: count } : lostBefore, metadata.Sequence);
  }

  noteUnwritten(): void {
    this.noteDrops(this.#writer.unwritten(), this.#lastSequence);
  }

  noteDrops(drops: Drops, sequence: number): void {
    if (countDrops(drops)) this.#onDrop(drops, sequence);
  }

  /** A source that can wait loses nothing. */
  async #congestion(): Promise<DropCause | undefined> {
    const { queue } = this.#writer;
    while (this.#camera.waitsForConsumer && this.#writer.congestion() && !queue.failed.aborted) {
      await queue.progress();
    }
    return this.#writer.congestion();
  }
}
