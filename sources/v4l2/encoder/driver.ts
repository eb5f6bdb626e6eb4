/**
 * Drives the H.264 encoder of a Pi 4 or earlier.
 *
 * Pictures go into one queue and packets come out of another, each at its own pace. One loop serves
 * both while there is work. It normally wakes only for a packet, and takes back the pictures that
 * have been read at the same time, so that a frame costs one poll and one message each way.
 */

import { reasonOf } from "../../../common/errors.ts";
import { SystemError } from "../../../ffi/errno.ts";
import { LIBC } from "../../../ffi/libc.ts";
import { V4L2 } from "../../../ffi/v4l2_constants.ts";
import type { DeviceProgress, DeviceSettings } from "../../../formats/video/board_encoder.ts";
import type { NumberedFrame } from "../../../formats/video/h264_frames.ts";
import type { Driver, DriverContext } from "../drivers/driver.ts";
import type { DmaBuffer } from "../memory/dma_buffer.ts";
import type { LentBuffer } from "../memory/lending.ts";
import { copyRows } from "./copy_rows.ts";
import { EncoderNode } from "./node.ts";
import { PacketReader } from "./packets.ts";

/** A frame takes some 30 ms. The rest is for other streams, which share the hardware. */
const STALL_DEADLINE_MS = 2000;
/** By then the encoder has begun on a picture that it has read, even if it keeps the frame back. */
const SETTLING_MS = 100;
/** An encoder that is over its bit rate skips frames, but not for this long. */
const LONGEST_SKIP = { seconds: 3, frames: 30 };
/** With this many pictures in hand, each is given back as soon as it has been read. */
const CROWDED_PICTURES = 3;
const OWN_BUFFERS = 3;

/** One of the worker's dma-bufs, or bytes to copy. */
export type PictureMemory = { strideBytes: number } & ({ fd: number } | { bytes: Uint8Array });

export interface EncoderSetup {
  path: string;
  settings: DeviceSettings;
}

interface Picture {
  strideBytes: number;
  wantsKeyframe: boolean;
  source: LentBuffer | Uint8Array;
  copy?: DmaBuffer;
  /** Its place in the device's queue, while it is there. */
  index?: number;
}

export class EncoderDriver implements Driver {
  #node: EncoderNode;
  readonly #reader: PacketReader;
  /** Oldest first: those that the device has been given, and those that wait for it. */
  readonly #given: Picture[] = [];
  readonly #waiting: Picture[] = [];
  #ownBuffers?: DmaBuffer[];
  #frames: NumberedFrame[] = [];
  #givenCount = 0;
  #reportedReadCount = 0;
  /** The picture that must be a keyframe, or failing that one soon after it. */
  #keyframeNumber = Infinity;
  /** When the device last took or gave something, or was given work while idle. */
  #lastProgressMs = 0;
  #stage: "coding" | "emptying" | "draining" | "ended" = "coding";
  #serving?: Promise<void>;

  constructor(private readonly context: DriverContext, private readonly setup: EncoderSetup) {
    this.#node = new EncoderNode(context.system, setup.path, setup.settings);
    this.#reader = new PacketReader(setup.settings, this.#node.layout, (frame) => {
      this.#frames.push(frame);
    });
  }

  add(memory: PictureMemory, wantsKeyframe: boolean): void {
    this.#whileCoding(() => {
      const { strideBytes } = memory;
      const source = "fd" in memory ? this.context.lender.find(memory.fd)?.hold() : memory.bytes;
      if (!source) throw new Error("a picture was freed before it was coded");
      this.#waiting.push({ strideBytes, wantsKeyframe, source });
      if ("fd" in memory && !this.#givenCount) this.#adoptStride(strideBytes);
    });
  }

  setBitRate(bitsPerSecond: number): void {
    this.#node.setBitRate(bitsPerSecond);
  }

  async drain(): Promise<void> {
    this.#whileCoding(() => this.#stage = "emptying");
    await this.#serving;
  }

  async close(): Promise<void> {
    this.#stage = "ended";
    this.#node.stop();
    await this.#serving;
    this.#node[Symbol.dispose]();
    for (const picture of [...this.#given.splice(0), ...this.#waiting.splice(0)]) {
      this.#letGo(picture);
    }
    for (const buffer of this.#ownBuffers?.splice(0) ?? []) buffer[Symbol.dispose]();
  }

  get #unansweredCount(): number {
    return this.#givenCount - this.#reader.nextNumber;
  }

  get #hasWork(): boolean {
    return this.#stage !== "ended" &&
      this.#waiting.length + this.#given.length + this.#unansweredCount > 0;
  }

  #nowMs(): number {
    return Number(this.context.system.monotonicNs()) / 1e6;
  }

  /** Acts on a change at once, without waiting for the loop's poll to end. */
  #whileCoding(change: () => void): void {
    if (this.#stage !== "coding") return;
    try {
      change();
      this.#takeBackPictures();
      this.#feed();
      if (this.#hasWork) this.#serving ??= this.#serve();
    } catch (error) {
      this.#fail(error);
    }
  }

  /** The stride is fixed for a stream, so the first picture decides it. */
  #adoptStride(strideBytes: number): void {
    if (strideBytes <= this.#node.layout.strideBytes) return;
    const { path, settings } = this.setup;
    this.#node[Symbol.dispose]();
    this.#node = new EncoderNode(this.context.system, path, settings, strideBytes);
  }

  /** It always awaits something, so `#serving` is set before it is cleared. */
  async #serve(): Promise<void> {
    try {
      do {
        const { system, fd, path } = this.#node.device;
        const wantsPictures = this.#stage === "emptying" || this.#waiting.length > 0 ||
          this.#given.length >= CROWDED_PICTURES;
        const wanted = LIBC.POLLIN | (wantsPictures ? LIBC.POLLOUT : 0);
        const [events] = await system.poll([{ fd, events: wanted }], SETTLING_MS);
        if (this.#stage === "ended") break;
        this.#takePackets();
        if (events & (LIBC.POLLERR | LIBC.POLLHUP)) throw new SystemError("EIO", "poll", path);
        this.#takeBackPictures();
        this.#feed();
        this.#checkProgress();
        this.#report();
      } while (this.#hasWork);
    } catch (error) {
      this.#fail(error);
    }
    this.#serving = undefined;
  }

  #feed(): void {
    const node = this.#node;
    for (let picture; (picture = this.#waiting[0]);) {
      if (picture.wantsKeyframe && !this.#isSettled()) return;
      if (node.pictures.queuedCount === node.pictures.count) return;
      const buffer = this.#bufferFor(picture);
      if (!buffer) return;
      if (picture.wantsKeyframe) {
        node.forceKeyframe();
        this.#keyframeNumber = this.#givenCount;
      }
      if (!this.#given.length) this.#lastProgressMs = this.#nowMs();
      const timestampUs = this.#reader.stampPicture();
      picture.index = node.pictures.freeIndex(buffer.fd)!;
      node.pictures.queue(picture.index, { buffer, bytesUsed: node.layout.sizeBytes, timestampUs });
      this.#given.push(this.#waiting.shift()!);
      this.#givenCount++;
    }
    // The end of the stream would overtake pictures that the driver has not yet passed on.
    if (this.#stage !== "emptying" || this.#given.length || !this.#unansweredCount) return;
    this.#stage = "draining";
    this.#lastProgressMs = this.#nowMs();
    node.endStream();
  }

  /** Whether no earlier picture could take a keyframe that is forced now. */
  #isSettled(): boolean {
    return !this.#given.length &&
      (!this.#unansweredCount || this.#nowMs() - this.#lastProgressMs >= SETTLING_MS);
  }

  /** The picture's own buffer if that suits, or else a copy, unless all the copies are in use. */
  #bufferFor(picture: Picture): LentBuffer | DmaBuffer | undefined {
    const { source, strideBytes } = picture;
    const [{ layout }, { width, height }] = [this.#node, this.setup.settings.track];
    const isLent = !(source instanceof Uint8Array);
    const fits = isLent && strideBytes === layout.strideBytes && height === layout.height &&
      source.lengthBytes >= layout.sizeBytes;
    if (fits) return source;
    picture.copy = (this.#ownBuffers ??= this.#node.allocatePictures(OWN_BUFFERS)).pop();
    picture.copy?.write((target) =>
      copyRows(isLent ? source.read() : source, { width, height, strideBytes }, target, layout)
    );
    return picture.copy;
  }

  #takePackets(): void {
    const { packets } = this.#node;
    for (let packet; (packet = packets.dequeue());) {
      const { index, flags, dataOffset, bytesUsed, timestampUs } = packet;
      if (flags & V4L2.BUF_FLAG_ERROR) throw new Error("it flagged a frame as damaged");
      const memory = packets.mapped[index];
      if (bytesUsed > dataOffset) {
        // The firmware may stop short of the end of a buffer, and go on in the next.
        const mayGoOn = bytesUsed > memory.length / 2;
        this.#reader.add(memory.slice(dataOffset, bytesUsed), timestampUs, mayGoOn);
      }
      this.#lastProgressMs = this.#nowMs();
      if (flags & V4L2.BUF_FLAG_LAST) {
        if (this.#stage !== "draining") throw new Error("it ended the stream unasked");
        this.#reader.flush();
        this.#stage = "ended";
        return;
      }
      packets.queue(index);
    }
    for (const { number, isKey } of this.#frames) {
      if (number < this.#keyframeNumber) continue;
      this.#keyframeNumber = isKey ? Infinity : this.#givenCount;
      if (!isKey) this.#node.forceKeyframe();
    }
  }

  #takeBackPictures(): void {
    const { pictures } = this.#node;
    for (let returned; pictures.queuedCount && (returned = pictures.dequeue());) {
      if (returned.flags & V4L2.BUF_FLAG_ERROR) throw new Error("it could not read a picture");
      for (const picture of this.#given) {
        if (picture.index === returned.index) picture.index = undefined;
      }
      this.#lastProgressMs = this.#nowMs();
    }
    while (this.#given.length && this.#given[0].index === undefined) {
      this.#letGo(this.#given.shift()!);
    }
  }

  #letGo({ source, copy }: Picture): void {
    if (copy) this.#ownBuffers!.push(copy);
    if (!(source instanceof Uint8Array)) source[Symbol.dispose]();
  }

  #checkProgress(): void {
    const isOwing = this.#given.length > 0 || (this.#stage === "draining" && this.#hasWork);
    if (isOwing && this.#nowMs() - this.#lastProgressMs > STALL_DEADLINE_MS) {
      throw new Error(`it did not answer for ${STALL_DEADLINE_MS / 1000} s`);
    }
    const { fps } = this.setup.settings.track;
    const count = this.#unansweredCount - this.#given.length;
    if (count > Math.max(LONGEST_SKIP.frames, LONGEST_SKIP.seconds * fps)) {
      throw new Error(`it gave no frame for ${count} pictures`);
    }
  }

  #report(): void {
    const readCount = this.#givenCount - this.#given.length;
    if (!this.#frames.length && readCount === this.#reportedReadCount) return;
    this.#reportedReadCount = readCount;
    this.#emit({ frames: this.#frames, readCount });
  }

  /** Pictures that were read since the last report are left out, so that another encoder gets them. */
  #fail(error: unknown): void {
    this.#stage = "ended";
    const readCount = this.#reportedReadCount;
    this.#emit({ frames: this.#frames, readCount, failure: reasonOf(error) });
  }

  #emit(progress: DeviceProgress): void {
    this.#frames = [];
    this.context.emit(progress);
  }
}

export function openDriver(context: DriverContext, setup: EncoderSetup): EncoderDriver {
  return new EncoderDriver(context, setup);
}
