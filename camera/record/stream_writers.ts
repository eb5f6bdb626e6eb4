/** Writers that turn each frame into one packet: coded video, or the bare raw frame. */

import type { CodedFrame, VideoEncoder } from "../../formats/video/track.ts";
import { FRAMES_AT_ONCE } from "../../isp/board.ts";
import type { Pictures } from "../api.ts";
import type { Drops } from "../drops.ts";
import type { CapturedFrame } from "../frame.ts";
import type { DropCause } from "../source.ts";
import type { PacketOutput } from "./packet_output.ts";
import type { FrameTime, FrameWriter } from "./recorder.ts";
import { MAX_BACKLOG_BYTES, WriteQueue } from "./write_queue.ts";

/** Pictures that may be in the ISP or wait for the encoder. */
export const HELD_PICTURES = 8;

export class RawStreamWriter implements FrameWriter {
  readonly queue = new WriteQueue();
  readonly #output: PacketOutput;
  protected readonly splits: boolean;
  /** Frames that `write` has taken and the output has not. */
  protected pendingCount = 0;
  #hasOutputFailed = false;

  /** `splits` starts a new file after each pause. */
  constructor(output: PacketOutput, splits: boolean) {
    this.#output = output;
    this.splits = splits;
  }

  get frameCount(): number {
    return this.#output.frameCount;
  }

  congestion(): DropCause | undefined {
    return this.queue.backlogBytes > MAX_BACKLOG_BYTES ? "disk" : undefined;
  }

  write(frame: CapturedFrame, time: FrameTime): Promise<void> {
    this.pendingCount++;
    this.send(Promise.resolve({ data: frame.bytes.slice(), isKey: true }), frame, time);
    return Promise.resolve();
  }

  unwritten(): Drops {
    const otherCause = this.queue.failed.aborted ? "encoder" : "processing";
    return { [this.#hasOutputFailed ? "disk" : otherCause]: this.pendingCount };
  }

  async finish(): Promise<void> {
    try {
      await this.queue.drain();
    } catch (error) {
      await this.#output.close().catch(() => {});
      throw error;
    }
    await this.#output.close();
  }

  protected send(coded: Promise<CodedFrame>, { metadata }: CapturedFrame, time: FrameTime): void {
    const splits = this.splits && time.resumes;
    this.queue.add(
      coded,
      ({ data }) => data.length,
      async (ready) => {
        const countBefore = this.frameCount;
        try {
          await this.#output.write({ ...ready, ...time, metadata, splits });
        } catch (error) {
          this.#hasOutputFailed = true;
          // It may be only the frame's metadata that could not be written.
          this.pendingCount -= this.frameCount - countBefore;
          throw error;
        }
        this.pendingCount--;
      },
    );
  }
}

export class VideoWriter extends RawStreamWriter {
  readonly framesAtOnce = FRAMES_AT_ONCE;
  readonly #reopen: () => Promise<VideoEncoder>;
  #encoder: VideoEncoder;
  #heldPictures = 0;
  #lastSent = Promise.resolve();

  constructor(
    output: PacketOutput,
    splits: boolean,
    encoder: VideoEncoder,
    reopen: () => Promise<VideoEncoder>,
  ) {
    super(output, splits);
    this.#encoder = encoder;
    this.#reopen = reopen;
  }

  override congestion(): DropCause | undefined {
    return super.congestion() ?? (this.#heldPictures >= HELD_PICTURES ? "encoder" : undefined);
  }

  override write(frame: CapturedFrame, time: FrameTime): Promise<void> {
    const developing = frame.develop();
    this.pendingCount++;
    this.#heldPictures++;
    // A webcam's pictures may be ready out of order.
    return this.#lastSent = this.#lastSent.then(async () => {
      const pictures = await developing;
      const coded = this.#encoder.encode(pictures.images[0], () => this.#release(pictures));
      this.send(coded, frame, time);
    });
  }

  /** An HDR frame is merged with the one before, so a take's first needs that one developed. */
  prepare(frame: CapturedFrame): Promise<void> | undefined {
    if (!frame.analysis.raw?.result.ispParams.stitch || this.congestion()) return undefined;
    this.#heldPictures++;
    return frame.develop().then((pictures) => this.#release(pictures));
  }

  /**
   * A fresh encoder begins with a keyframe, so the next file starts the moment recording does.
   * It starts in the background, or frames of the pause would queue up and open the next take.
   */
  pause(): void {
    if (!this.splits) return;
    this.#lastSent = this.#lastSent.then(async () => {
      await this.#encoder.finish();
      this.#encoder = await this.#reopen();
    });
    // A failure ends the recording without waiting for the pause to end.
    this.queue.add(this.#lastSent, () => 0, () => Promise.resolve());
  }

  override async finish(): Promise<void> {
    try {
      await this.#lastSent.catch(() => {});
      await this.#encoder.finish();
    } finally {
      await super.finish();
    }
  }

  #release(pictures: Pictures): void {
    pictures[Symbol.dispose]();
    this.#heldPictures--;
    this.queue.noteProgress();
  }
}
