/** H.264 from the board's own encoder, with no ffmpeg, and from another encoder if that fails. */

import { CamtoolError } from "../../common/errors.ts";
import type { Image } from "../image.ts";
import type {
  BoardEncoder,
  DeviceProgress,
  DeviceSettings,
  EncoderDevice,
} from "./board_encoder.ts";
import { nearestHardwareBitRate } from "./hardware_encoder.ts";
import type { CodedFrame, VideoEncoder } from "./track.ts";

/** Gives the encoder that goes on after a failure, or rejects if the recording cannot go on. */
export type Replacer = (failure: Error, hasGivenFrames: boolean) => Promise<VideoEncoder>;

interface Picture {
  image: Image;
  /** Absent once it has been called. */
  release?: () => void;
  coded: PromiseWithResolvers<CodedFrame | undefined>;
}

export class DirectEncoder implements VideoEncoder {
  #device!: EncoderDevice;
  /** The pictures that the device has yet to read, and those without a frame, oldest first. */
  readonly #unread: Picture[] = [];
  readonly #unanswered: Picture[] = [];
  #readCount = 0;
  #answeredCount = 0;
  #wantsKeyframe = false;
  #replacement?: Promise<VideoEncoder>;
  #isReplacementNew = true;
  #closing?: Promise<void>;

  private constructor(
    private readonly settings: DeviceSettings,
    private readonly replace: Replacer,
  ) {}

  static async open(
    board: BoardEncoder,
    settings: DeviceSettings,
    replace: Replacer = (failure) => Promise.reject(failure),
  ): Promise<DirectEncoder> {
    const encoder = new DirectEncoder(settings, replace);
    encoder.#device = await board.open(settings, {
      onProgress: (progress) => encoder.#noteProgress(progress),
      onGone: (reason) => encoder.#giveWay(() => Promise.reject(reason)),
    });
    return encoder;
  }

  encode(image: Image, release: () => void): Promise<CodedFrame | undefined> {
    if (this.#replacement) return this.#encodeElsewhere(image, release);
    const picture = { image, release, coded: Promise.withResolvers<CodedFrame | undefined>() };
    try {
      this.#device.add(image, this.#wantsKeyframe);
    } catch (error) {
      release();
      return Promise.reject(error);
    }
    this.#wantsKeyframe = false;
    this.#unread.push(picture);
    this.#unanswered.push(picture);
    return picture.coded.promise;
  }

  requestKeyframe(): boolean {
    return this.#wantsKeyframe = !this.#replacement;
  }

  async setBitRate(bitsPerSecond: number): Promise<number | undefined> {
    if (this.#replacement) return undefined;
    const { levelCode, profile } = this.settings;
    const nearest = nearestHardwareBitRate(bitsPerSecond, { levelCode, profile });
    await this.#device.setBitRate(nearest);
    return nearest;
  }

  async finish(): Promise<void> {
    if (!this.#replacement && !this.#closing) {
      await this.#device.drain().catch((error) => this.#giveWay(() => Promise.reject(error)));
    }
    await this.#close();
    for (const picture of this.#unread.splice(0)) release(picture);
    for (const { coded } of this.#unanswered.splice(0)) coded.resolve(undefined);
    // A failure shows in the frames that it cost.
    await (await this.#replacement?.catch(() => undefined))?.finish();
  }

  #noteProgress({ frames, readCount, failure }: DeviceProgress): void {
    if (this.#replacement) return;
    for (; this.#readCount < readCount; this.#readCount++) release(this.#unread.shift()!);
    for (const { number, data, isKey } of frames) {
      for (; this.#answeredCount <= number; this.#answeredCount++) {
        const frame = this.#answeredCount === number ? { data, isKey } : undefined;
        this.#unanswered.shift()!.coded.resolve(frame);
      }
    }
    if (failure === undefined) return;
    const error = new CamtoolError("output", `The hardware encoder stopped: ${failure}`);
    this.#giveWay(() => this.replace(error, this.#answeredCount > 0));
  }

  /** Pictures that are still held go to the replacement. Those inside the device are lost. */
  #giveWay(makeReplacement: () => Promise<VideoEncoder>): void {
    if (this.#replacement) return;
    const replacement = this.#replacement = makeReplacement();
    replacement.catch(() => {});
    for (const picture of this.#unanswered.splice(0)) {
      const { image, release, coded } = picture;
      picture.release = undefined;
      coded.resolve(
        release ? this.#encodeElsewhere(image, release) : replacement.then(() => undefined),
      );
    }
    for (const picture of this.#unread.splice(0)) release(picture);
    this.#close();
  }

  async #encodeElsewhere(image: Image, release: () => void): Promise<CodedFrame | undefined> {
    let encoder: VideoEncoder;
    try {
      encoder = await this.#replacement!;
    } catch (error) {
      release();
      throw error;
    }
    const frame = await encoder.encode(image, release);
    if (!frame || !this.#isReplacementNew) return frame;
    this.#isReplacementNew = false;
    return { ...frame, changesEncoder: this.#answeredCount > 0 };
  }

  #close(): Promise<void> {
    return this.#closing ??= this.#device?.close();
  }
}

function release(picture: Picture): void {
  picture.release?.();
  picture.release = undefined;
}
