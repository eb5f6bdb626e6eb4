/** H.264 from an ffmpeg child process. Timestamps and containers stay with camtool. */

import { withDeadline } from "../../common/deadline.ts";
import { CamtoolError, reasonOf } from "../../common/errors.ts";
import type { Size } from "../../common/geometry.ts";
import { type Image, imageBytes } from "../image.ts";
import { aviPackets } from "./avi_reader.ts";
import { h264Frames, type PacketRules } from "./h264_frames.ts";
import { PictureBacklog } from "./picture_backlog.ts";
import type { CodedFrame, VideoEncoder } from "./track.ts";

/** ffmpeg loads hundreds of libraries, which takes a while from a cold SD card. */
const START_DEADLINE_MS = 60_000;
const STALL_DEADLINE_MS = 10_000;
const KEPT_ERROR_CHARACTERS = 2000;
/** The second shows that each frame comes back under its own number. */
const TRIAL_FRAMES = 2;

export interface FfmpegJob extends PacketRules {
  args: string[];
  /** The size that ffmpeg has been told, to which pictures are padded. */
  size: Size;
}

export class FfmpegEncoder implements VideoEncoder {
  readonly #job: FfmpegJob;
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  /** One for each picture that has no frame yet, oldest first. */
  readonly #waiting: PromiseWithResolvers<CodedFrame | undefined>[] = [];
  /** Gives the reason why ffmpeg ended, once it has. */
  readonly #ended: Promise<CamtoolError>;
  /** Absent once `warmUp` has got the encoder's start out of the way. */
  #backlog?: PictureBacklog;
  #pictureCount = 0;
  #lastWrite = Promise.resolve();
  #isClosed = false;
  #endReason?: CamtoolError;
  #ownReason?: string;

  constructor(job: FfmpegJob) {
    try {
      // Detached, so that Ctrl-C reaches camtool alone and the last frames are not lost.
      const pipes = { stdin: "piped", stdout: "piped", stderr: "piped", detached: true } as const;
      this.#child = new Deno.Command("ffmpeg", { args: job.args, ...pipes }).spawn();
    } catch (cause) {
      const problem = cause instanceof Deno.errors.NotFound ? "is not installed" : reasonOf(cause);
      throw new CamtoolError(
        "output",
        `H.264 needs ffmpeg, which ${problem}. Install it (sudo apt install ffmpeg), ` +
          "or use --codec mjpeg, which needs nothing",
        { cause },
      );
    }
    this.#job = job;
    this.#input = this.#child.stdin.getWriter();
    this.#backlog = new PictureBacklog(job.size, (bytes) => this.#write(bytes, STALL_DEADLINE_MS));
    this.#ended = this.#watch();
  }

  /** Encodes a blank picture and drops it. Only for an encoder that holds no frames back. */
  async warmUp(): Promise<void> {
    this.#backlog = undefined;
    await this.#orKill(this.#encodeBlank(), START_DEADLINE_MS);
  }

  /** Encodes blank pictures and ends, which gets frames out of any encoder. Gives the first. */
  async runTrial(): Promise<CodedFrame> {
    const coding = Promise.all(Array.from({ length: TRIAL_FRAMES }, () => this.#encodeBlank()));
    // ffmpeg must be gone before the recording starts, as it may hold a device.
    const ending = this.#close(START_DEADLINE_MS);
    await Promise.allSettled([coding, ending]);
    const frames = await coding;
    if (frames.includes(undefined)) throw this.#failure("it lost frames of a trial");
    return frames[0]!;
  }

  encode(image: Image, release: () => void): Promise<CodedFrame | undefined> {
    const coded = this.#expectFrame();
    if (this.#backlog) this.#backlog.add(image, release);
    else this.#write(image.data.subarray(0, imageBytes(image)), STALL_DEADLINE_MS).then(release);
    return coded;
  }

  async finish(): Promise<void> {
    // ffmpeg would otherwise start the encoder only to drain it, and might wait for ever.
    if (!this.#pictureCount) this.#kill("it was given no picture");
    await this.#backlog?.drain();
    await this.#close(STALL_DEADLINE_MS);
  }

  #encodeBlank(): Promise<CodedFrame | undefined> {
    const blank = new Uint8Array(imageBytes({ ...this.#job.size, format: "yuv420" }));
    this.#write(blank, START_DEADLINE_MS);
    return this.#expectFrame();
  }

  #expectFrame(): Promise<CodedFrame | undefined> {
    if (this.#endReason) return Promise.reject(this.#endReason);
    const coded = Promise.withResolvers<CodedFrame | undefined>();
    this.#pictureCount++;
    this.#waiting.push(coded);
    return coded.promise;
  }

  /** Each write's time runs from the end of the last. A failure shows when ffmpeg has ended. */
  #write(bytes: Uint8Array, deadlineMs: number): Promise<void> {
    return this.#lastWrite = this.#lastWrite
      .then(() => this.#orKill(this.#input.write(bytes), deadlineMs))
      .catch(() => {});
  }

  async #close(deadlineMs: number): Promise<void> {
    await this.#lastWrite;
    this.#isClosed = true;
    this.#input.close().catch(() => {});
    await this.#orKill(this.#ended, deadlineMs);
  }

  #orKill<T>(work: Promise<T>, durationMs: number): Promise<T> {
    return withDeadline(work, durationMs, () => {
      this.#kill(`it did not answer for ${durationMs / 1000} s`);
      return this.#failure("");
    });
  }

  #kill(reason: string): void {
    this.#ownReason ??= reason;
    try {
      this.#child.kill("SIGKILL");
    } catch {
      // It had ended already.
    }
  }

  #failure(reason: string): CamtoolError {
    return new CamtoolError(
      "output",
      `The H.264 encoder (ffmpeg) stopped: ${this.#ownReason ?? reason}`,
    );
  }

  async #watch(): Promise<CamtoolError> {
    const [complaint, status] = await Promise.all([
      this.#firstComplaint(),
      this.#child.status,
      this.#deliverFrames().catch((error) => this.#kill(reasonOf(error))),
    ]);
    const failure = this.#endReason = this.#failure(
      status.signal ? `it was killed by ${status.signal}` : complaint || `status ${status.code}`,
    );
    const isSound = this.#isClosed && status.success && !complaint && !this.#ownReason;
    for (const coded of this.#waiting.splice(0)) {
      if (isSound && this.#job.ticksPerFrame) coded.resolve(undefined);
      else coded.reject(failure);
    }
    return failure;
  }

  async #firstComplaint(): Promise<string> {
    let text = "";
    for await (const piece of this.#child.stderr.pipeThrough(new TextDecoderStream())) {
      if (text.length < KEPT_ERROR_CHARACTERS) text += piece;
    }
    return text.trim().split("\n")[0].replace(/^\[.*? @ 0x\w+\] /, "");
  }

  async #deliverFrames(): Promise<void> {
    let nextNumber = 0;
    for await (
      const { number, ...frame } of h264Frames(aviPackets(this.#child.stdout), this.#job)
    ) {
      if (number < nextNumber || number >= this.#pictureCount) {
        throw new Error("it gave a frame that matches no picture");
      }
      for (; nextNumber <= number; nextNumber++) {
        this.#waiting.shift()!.resolve(nextNumber === number ? frame : undefined);
      }
    }
  }
}
