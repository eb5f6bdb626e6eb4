/** Makes checked frames of what the encoder puts in its buffers. A timestamp names each picture. */

import { describeSize, type Size } from "../../../common/geometry.ts";
import { concatenate } from "../../../formats/bytes.ts";
import type { DeviceSettings } from "../../../formats/video/board_encoder.ts";
import { beginsWithUnit } from "../../../formats/video/h264.ts";
import { FrameMaker, type NumberedFrame } from "../../../formats/video/h264_frames.ts";
import {
  restateSequenceParameters,
  shownSizeOf,
} from "../../../formats/video/sequence_parameters.ts";

/** Its methods throw the reason if the stream is of no use. */
export class PacketReader {
  /** The number after that of the last frame. */
  nextNumber = 0;
  readonly #frameUs: number;
  readonly #maker: FrameMaker;
  readonly #onFrame: (frame: NumberedFrame) => void;
  #held?: { parts: Uint8Array[]; timestampUs: number };
  #pictureCount = 0;

  /** `size` is the one that the encoder was told. */
  constructor(
    { track, levelCode }: DeviceSettings,
    size: Size,
    onFrame: (frame: NumberedFrame) => void,
  ) {
    this.#frameUs = Math.round(1e6 / track.fps);
    this.#onFrame = onFrame;
    // The driver keeps the colour space to itself, so the header must be corrected.
    this.#maker = new FrameMaker((unit) => {
      const [shown, asked] = [shownSizeOf(unit), size].map(describeSize);
      if (shown !== asked) throw new Error(`it codes ${shown} pixels, not ${asked}`);
      return restateSequenceParameters(unit, track, levelCode);
    });
  }

  /** The timestamp for one more picture. None gets 0, which headers and the end of a stream have. */
  stampPicture(): number {
    return ++this.#pictureCount * this.#frameUs;
  }

  /** `mayGoOn` is for a packet so large that the next may hold more of its frame. */
  add(data: Uint8Array, timestampUs: number, mayGoOn: boolean): void {
    if (this.#held?.timestampUs !== timestampUs) this.flush();
    (this.#held ??= { parts: [], timestampUs }).parts.push(data);
    if (!mayGoOn) this.flush();
  }

  flush(): void {
    if (!this.#held) return;
    const { parts, timestampUs } = this.#held;
    this.#held = undefined;
    const data = parts.length > 1 ? concatenate(parts) : parts[0];
    if (!beginsWithUnit(data)) throw new Error("it gave something that is not H.264");
    const frame = this.#maker.frameOf(data, timestampUs / this.#frameUs - 1);
    if (!frame) return;
    const { number } = frame;
    if (!Number.isInteger(number) || number < this.nextNumber || number >= this.#pictureCount) {
      throw new Error("it gave a frame that matches no picture");
    }
    this.nextNumber = number + 1;
    this.#onFrame(frame);
  }
}
