/** Writers that turn each frame into one packet: coded video, or the bare raw frame. */

import type { Image } from "../../formats/image.ts";
import type { CodedFrame, EncoderSeries, VideoEncoder } from "../../formats/video/track.ts";
import { FRAMES_AT_ONCE } from "../../isp/software/threads/band_scheduler.ts";
import type { Pictures } from "../../camera/api.ts";
import type { Metadata } from "../../camera/metadata.ts";
import { addDrops, type Drops } from "../../sources/drops.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { DropCause } from "../../sources/source.ts";
import type { PacketOutput } from "../recorder/packet_output.ts";
import type { ClipOutcome, FrameWriter, OutputTime } from "../recorder/frame_writer.ts";
import { MAX_BACKLOG_BYTES, WriteQueue } from "../recorder/write_queue.ts";
import type { Clips } from "./clips.ts";

/** Pictures that may be in the ISP or wait for the encoder. */
export const HELD_PICTURES = 8;

/** A library program may record from a camera whose main picture is RGB. */
async function asYuv(image: Image): Promise<Image> {
  if (image.format === "yuv420") return image;
  const { convertImage } = await import("../../formats/convert_image.ts");
  return convertImage(image, { ...image, format: "yuv420", yuvEncoding: "jpeg" });
}

export class RawStreamWriter implements FrameWriter {
  readonly queue = new WriteQueue();
  readonly #output: PacketOutput;
  protected readonly splits: boolean;
  /** Frames that `write` has taken and the output has not. */
  protected pendingCount = 0;
  #hasOutputFailed = false;
  #skippedByEncoder = 0;
  #wantsNewFile = false;

  /** `splits` starts a new file after each pause, and `splitsForEncoder` for each encoder. */
  constructor(output: PacketOutput, splits: boolean, private readonly splitsForEncoder = false) {
    this.#output = output;
    this.splits = splits;
  }

  get frameCount(): number {
    return this.#output.frameCount;
  }

  get #takenCount(): number {
    return this.frameCount + (this.#output.unwrittenCount ?? 0);
  }

  congestion(): DropCause | undefined {
    return this.queue.backlogBytes > MAX_BACKLOG_BYTES ? "disk" : undefined;
  }

  write(frame: CapturedFrame, time: OutputTime): Promise<void> {
    this.pendingCount++;
    this.send(Promise.resolve({ data: frame.bytes.slice(), isKey: true }), frame, time);
    return Promise.resolve();
  }

  unwritten(): Drops {
    const otherCause = this.queue.failed.aborted ? "encoder" : "processing";
    const drops: Drops = {};
    addDrops(drops, { encoder: this.#skippedByEncoder });
    addDrops(drops, { [this.#hasOutputFailed ? "disk" : otherCause]: this.pendingCount });
    addDrops(drops, { disk: this.#output.unwrittenCount ?? 0 });
    return drops;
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

  protected send(
    coded: Promise<CodedFrame | undefined>,
    { metadata }: CapturedFrame,
    time: OutputTime,
  ): void {
    this.queue.add(
      coded,
      (ready) => ready?.data.length ?? 0,
      async (ready) => {
        const splits = this.#wantsNewFile || (this.splits && time.resumes) ||
          (this.splitsForEncoder && ready?.changesEncoder === true);
        this.#wantsNewFile = splits && !ready;
        if (!ready) {
          this.#skippedByEncoder++;
          this.pendingCount--;
          return;
        }
        const countBefore = this.#takenCount;
        try {
          await this.#output.write({ ...ready, ...time, metadata, splits });
        } catch (error) {
          this.#hasOutputFailed = true;
          // It may be only the frame's metadata that could not be written.
          this.pendingCount -= this.#takenCount - countBefore;
          throw error;
        }
        this.pendingCount--;
      },
    );
  }
}

export class VideoWriter extends RawStreamWriter {
  readonly framesAtOnce = FRAMES_AT_ONCE;
  readonly #encoders: EncoderSeries;
  #encoder: VideoEncoder;
  #heldPictures = 0;
  #lastSent = Promise.resolve();
  #latest?: Metadata;

  constructor(
    output: PacketOutput,
    splits: boolean,
    encoders: EncoderSeries,
    splitsForEncoder = false,
    /** Which of a frame's pictures it codes. */
    private readonly picture = 0,
    private readonly clips?: Clips,
  ) {
    super(output, splits, splitsForEncoder);
    this.#encoder = encoders.first;
    this.#encoders = encoders;
  }

  override congestion(): DropCause | undefined {
    return super.congestion() ?? (this.#heldPictures >= HELD_PICTURES ? "encoder" : undefined);
  }

  override write(frame: CapturedFrame, time: OutputTime): Promise<void> {
    const developing = frame.develop();
    this.#latest = frame.metadata;
    this.pendingCount++;
    this.#heldPictures++;
    // A webcam's pictures may be ready out of order.
    return this.#lastSent = this.#lastSent.then(async () => {
      const pictures = await developing;
      const coded = this.#encoder.encode(
        await asYuv(pictures.images[this.picture]),
        () => this.#release(pictures),
      );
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
   * The next file starts the moment recording does, so that needs a keyframe. An encoder that cannot
   * be asked for one is replaced by a fresh one. That starts in the background, or frames of the
   * pause would queue up and open the next take.
   */
  pause(): void {
    if (!this.splits) return;
    this.#lastSent = this.#lastSent.then(async () => {
      if (this.#encoder.requestKeyframe?.()) return;
      // The next one starts at once, without waiting for the last take's frames.
      this.queue.add(this.#encoder.finish(), () => 0, () => Promise.resolve());
      this.#encoder = await this.#encoders.next();
    });
    // A failure ends the recording without waiting for the pause to end.
    this.queue.add(this.#lastSent, () => 0, () => Promise.resolve());
  }

  withEncoder<T>(use: (encoder: VideoEncoder) => T | Promise<T>): Promise<T> {
    return this.#lastSent.then(() => use(this.#encoder));
  }

  saveClip(name: string, trigger = this.#latest): Promise<ClipOutcome> | undefined {
    return trigger && this.clips?.save(name, trigger);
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
