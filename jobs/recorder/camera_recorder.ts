/** One camera's part in a recording: each frame is written, skipped on purpose, or counted lost. */

import type { CameraSession } from "../../camera/camera.ts";
import { countDrops, type Drops } from "../../sources/drops.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { DropCause } from "../../sources/source.ts";
import type { FrameWriter } from "./frame_writer.ts";

export class CameraRecorder {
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

  /** For a frame that is not to be written. The writer hears of it if `isShown`. */
  passOver(frame: CapturedFrame, isShown: boolean): void {
    if (isShown) this.#writer.skip?.(frame);
    const preparing = this.#writer.prepare?.(frame);
    if (!preparing) return;
    // A failure is met when room is next needed.
    preparing.catch(() => {});
    this.writes.push(preparing);
  }

  pause(frame: CapturedFrame | undefined): void {
    if (frame) this.#noteLastDrops(frame, 0);
    if (!this.#wasPaused && this.#lastUs !== undefined) this.#writer.pause?.();
    this.#wasPaused = true;
  }

  /** Takes the first frame past the end. The last `framesPastEnd` lost before it were not wanted. */
  end(frame: CapturedFrame, framesPastEnd: number): void {
    this.#noteLastDrops(frame, framesPastEnd);
    this.hasEnded = true;
  }

  noteMissedStart({ lostBefore, metadata }: CapturedFrame, count: number): void {
    if (count > 0) this.#noteDrops({ [Object.keys(lostBefore)[0]]: count }, metadata.Sequence);
  }

  /** True if the frame is being written. */
  async write(frame: CapturedFrame, instantUs: number): Promise<boolean> {
    const { lostBefore, metadata: { Sequence: sequence } } = frame;
    const durationUs = Math.round(frame.source.report.frameDurationUs);
    const lastUs = this.#lastUs;
    const resumes = this.#wasPaused && lastUs !== undefined;
    if (lastUs === undefined) {
      // The rest of its group began without it.
      const [cause = "processing"] = Object.keys(lostBefore);
      this.#noteDrops({ [cause]: Math.round(instantUs / durationUs) }, sequence);
    } else if (!resumes) this.#noteDrops(lostBefore, sequence);
    const cause = await this.#congestion();
    // The recording is over, and the writer may have no room left for this frame.
    if (this.#writer.queue.failed.aborted) return false;
    if (cause) {
      this.#noteDrops({ [cause]: 1 }, sequence);
      this.#writer.skip?.(frame);
      return false;
    }
    // A camera that is being moved into step can have two frames nearest to one instant.
    const isRepeat = lastUs !== undefined && instantUs <= lastUs;
    const timestampUs = this.#lastUs = isRepeat ? lastUs + Math.ceil(durationUs / 2) : instantUs;
    this.#wasPaused = false;
    this.acceptedFrames++;
    this.#lastSequence = sequence;
    const held = frame.hold();
    const writing = this.#writer.write(held, { timestampUs, durationUs, resumes });
    this.writes.push(writing.finally(() => held[Symbol.dispose]()));
    return true;
  }

  /** Counts the frames lost before one that is not written, leaving out the last `unwanted`. */
  #noteLastDrops({ lostBefore, metadata }: CapturedFrame, unwanted: number): void {
    if (this.hasEnded || this.#wasPaused || this.#lastUs === undefined) return;
    const [cause] = Object.keys(lostBefore);
    const count = countDrops(lostBefore) - unwanted;
    if (count > 0) this.#noteDrops(unwanted ? { [cause]: count } : lostBefore, metadata.Sequence);
  }

  noteUnwritten(): void {
    this.#noteDrops(this.#writer.unwritten(), this.#lastSequence);
  }

  #noteDrops(drops: Drops, sequence: number): void {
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
