/** A finished picture with 16 bits a sample: the mean of several, and what is tone mapped. */

import type { Size } from "../../../common/geometry.ts";
import { clamp } from "../../../common/numbers.ts";
import { tightStrideBytes } from "../../../formats/frame_buffer.ts";
import { type Image, imageBytes, type ImageLayout } from "../../../formats/image.ts";
import type { StagePicture } from "../api.ts";
import { channelsOf } from "../picture.ts";

export const PRECISE_WHITE = 65_535;
export const PRECISE_NO_COLOUR = 128 * 257;

export interface PrecisePlane extends Size {
  samples: Uint16Array;
}

export interface PrecisePicture {
  /** That of the pictures which it stands for. */
  layout: ImageLayout;
  /** Y, U and V, or red, green and blue. Black is 0 and white `PRECISE_WHITE`, in any encoding. */
  planes: PrecisePlane[];
}

/** The samples that stand for black and for white in one channel. */
function rangeOf({ format, yuvEncoding }: ImageLayout, channel: number): [number, number] {
  if (format === "rgb48") return [0, 65_535];
  return format === "yuv420" && yuvEncoding !== "jpeg" && channel === 0 ? [16, 235] : [0, 255];
}

/** Averages pictures of one layout as they are, without aligning them. */
export class PictureMean {
  #mean?: PrecisePicture;
  #count = 0;

  /** At least one picture must have been added. */
  get picture(): PrecisePicture {
    return this.#mean!;
  }

  add(picture: StagePicture): void {
    const { width, height, format, yuvEncoding } = picture;
    const channels = channelsOf(picture);
    const { planes } = this.#mean ??= {
      layout: { width, height, format, yuvEncoding },
      planes: channels.map(({ width, height }) => (
        { width, height, samples: new Uint16Array(width * height) }
      )),
    };
    const weight = 1 / ++this.#count;
    for (const [index, { samples, width, height, step, stride }] of channels.entries()) {
      const [black, white] = rangeOf(picture, index);
      const [mean, gain] = [planes[index].samples, PRECISE_WHITE / (white - black)];
      const shares = Float32Array.from(
        { length: Math.max(256, white + 1) },
        (_, sample) => weight * clamp(gain * (sample - black), 0, PRECISE_WHITE) + 0.5,
      );
      for (let y = 0, to = 0; y < height; y++) {
        for (let x = 0, from = y * stride; x < width; x++, to++, from += step) {
          mean[to] = mean[to] * (1 - weight) + shares[samples[from]];
        }
      }
    }
  }
}

export function imageOfPrecise({ layout, planes }: PrecisePicture): Image {
  const image = { ...layout, data: new Uint8Array(imageBytes(layout)) };
  const channels = channelsOf({ ...image, strideBytes: tightStrideBytes(layout) });
  for (const [index, { samples, step }] of channels.entries()) {
    const [black, white] = rangeOf(layout, index);
    const [precise, gain] = [planes[index].samples, (white - black) / PRECISE_WHITE];
    for (let at = 0; at < precise.length; at++) {
      samples[at * step] = black + gain * precise[at] + 0.5;
    }
  }
  return image;
}
