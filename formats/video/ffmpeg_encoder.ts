/** H.264 from an ffmpeg child process. Timestamps and containers stay with camtool. */

import { withDeadline } from "../../common/deadline.ts";
import { CamtoolError, type NoticeHandler, reasonOf } from "../../common/errors.ts";
import { sleep } from "../../common/sleep.ts";
import { type Image, imageBytes } from "../image.ts";
import { aviFrames } from "./avi_reader.ts";
import {
  ffmpegArguments,
  type H264Options,
  HARDWARE_ENCODER,
  SOFTWARE_ENCODER,
} from "./ffmpeg_arguments.ts";
import { beginsBFrame, isParameterSet, joinUnits, splitUnits, UNIT, unitType } from "./h264.ts";
import type { CodedFrame, Track, VideoEncoder } from "./track.ts";

/** ffmpeg loads hundreds of libraries, which takes a while from a cold SD card. */
const START_DEADLINE_MS = 60_000;
const FIRST_FRAME_MS = 2000;
const STALL_DEADLINE_MS = 10_000;
const KEPT_ERROR_CHARACTERS = 2000;
const HAS_B_FRAMES = "its options turn on B-frames, which would put the timestamps out of order";

class FfmpegEncoder implements VideoEncoder {
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  readonly #waiting: PromiseWithResolvers<CodedFrame>[] = [];
  /** Gives the reason why ffmpeg ended, once it has. */
  readonly #ended: Promise<CamtoolError>;
  #parameterSets: Uint8Array[] = [];
  #ownReason?: string;

  constructor(args: string[]) {
    try {
      // Detached, so that Ctrl-C reaches camtool alone and the last frames are not lost.
      const pipes = { stdin: "piped", stdout: "piped", stderr: "piped", detached: true } as const;
      this.#child = new Deno.Command("ffmpeg", { args, ...pipes }).spawn();
    } catch (cause) {
      const problem = cause instanceof Deno.errors.NotFound ? "is not installed" : reasonOf(cause);
      throw new CamtoolError(
        "output",
        `H.264 needs ffmpeg, which ${problem}. Install it (sudo apt install ffmpeg), ` +
          "or use --codec mjpeg, which needs nothing",
        { cause },
      );
    }
    this.#input = this.#child.stdin.getWriter();
    this.#ended = this.#watch();
  }

  /** Encodes a blank frame, so that a failure shows and start-up is over before recording. */
  async prove(track: Track): Promise<void> {
    const taken = Promise.withResolvers<void>();
    const blank = new Uint8Array(imageBytes({ ...track, format: "yuv420" }));
    const coded = this.#submit(blank, taken.resolve, START_DEADLINE_MS);
    const patience = new AbortController();
    try {
      // An encoder that holds frames back gives nothing yet, so taking the frame has to do.
      await Promise.race([coded, taken.promise.then(() => sleep(FIRST_FRAME_MS, patience.signal))]);
    } finally {
      patience.abort();
    }
  }

  encode(image: Image, release: () => void): Promise<CodedFrame> {
    return this.#submit(image.data.subarray(0, imageBytes(image)), release, STALL_DEADLINE_MS);
  }

  async finish(): Promise<void> {
    this.#input.close().catch(() => {});
    await this.#orKill(this.#ended, STALL_DEADLINE_MS);
  }

  #submit(bytes: Uint8Array, release: () => void, deadlineMs: number): Promise<CodedFrame> {
    const coded = Promise.withResolvers<CodedFrame>();
    this.#waiting.push(coded);
    this.#orKill(this.#input.write(bytes), deadlineMs)
      .catch(async () => coded.reject(await this.#ended))
      .finally(release);
    return coded.promise;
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
      this.#deliverFrames(),
    ]);
    const failure = this.#failure(
      status.signal ? `it was killed by ${status.signal}` : complaint || `status ${status.code}`,
    );
    for (const coded of this.#waiting.splice(0)) coded.reject(failure);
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
    let [isH264, isUsable] = [false, true];
    for await (const data of aviFrames(this.#child.stdout)) {
      const units = splitUnits(data);
      const ownSets = units.filter(isParameterSet);
      if (ownSets.length) this.#parameterSets = ownSets;
      // H.265's keyframes pass for H.264's picture parameters, but none for its sequence ones.
      isH264 ||= ownSets.some((unit) => unitType(unit) === UNIT.sequenceParameters);
      isUsable &&= isH264 && !units.some(beginsBFrame);
      if (!isUsable) {
        this.#kill(isH264 ? HAS_B_FRAMES : "the chosen encoder does not give H.264");
        continue;
      }
      const isKey = units.some((unit) => unitType(unit) === UNIT.keySlice);
      const lacksSets = isKey && !ownSets.length;
      this.#waiting.shift()?.resolve({
        data: lacksSets ? joinUnits([...this.#parameterSets, ...units]) : data,
        isKey,
      });
    }
  }
}

function hasHardwareEncoder(): boolean {
  const folder = "/sys/class/video4linux";
  try {
    return [...Deno.readDirSync(folder)].some(({ name }) =>
      Deno.readTextFileSync(`${folder}/${name}/name`).trim() === "bcm2835-codec-encode"
    );
  } catch {
    return false;
  }
}

export async function openH264Encoder(
  track: Track,
  options: H264Options,
  onNotice: NoticeHandler,
): Promise<VideoEncoder> {
  const open = async (name: string): Promise<VideoEncoder> => {
    const encoder = new FfmpegEncoder(ffmpegArguments(track, name, options));
    await encoder.prove(track);
    return encoder;
  };
  // Scripts written for a Pi 4 name the hardware encoder, and run on a Pi 5 too.
  if (options.encoder && options.encoder !== HARDWARE_ENCODER) return open(options.encoder);
  try {
    if (hasHardwareEncoder()) return await open(HARDWARE_ENCODER);
    if (options.encoder) onNotice(`There is no hardware encoder; using ${SOFTWARE_ENCODER}`);
  } catch (error) {
    onNotice(`${reasonOf(error)}. Trying ${SOFTWARE_ENCODER}`);
  }
  return open(SOFTWARE_ENCODER);
}
