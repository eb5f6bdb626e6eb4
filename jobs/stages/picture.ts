/** Reaches the pixels of a finished picture, wherever they lie and in any format. */

import { type BufferedImage, tightStrideBytes } from "../../formats/frame_buffer.ts";
import { chromaSize, type Image } from "../../formats/image.ts";
import type { StagePicture } from "./api.ts";

/** One channel of a picture. Sample `x` of row `y` is `samples[y * stride + x * step]`. */
export interface PictureChannel {
  samples: Uint8Array | Uint16Array;
  width: number;
  height: number;
  step: number;
  stride: number;
  /** The factor from 8-bit levels to these samples. */
  scale: number;
}

function pictureIn(image: Image, data: Uint8Array): StagePicture {
  const { width, height, format, yuvEncoding, buffer } = image as BufferedImage;
  const strideBytes = buffer?.strideBytes || tightStrideBytes(image);
  return { width, height, format, yuvEncoding, data, strideBytes };
}

/** An image's `data` may be a copy without the padding, so its buffer is used where it has one. */
export function pictureToRead(image: Image): StagePicture {
  return pictureIn(image, (image as Partial<BufferedImage>).buffer?.view() ?? image.data);
}

/** The changes reach devices, such as a board's encoder, once it is disposed of. */
export function pictureToEdit(image: Image): StagePicture & Disposable {
  const edit = (image as Partial<BufferedImage>).buffer?.edit?.();
  const picture = edit ? pictureIn(image, edit.bytes) : pictureToRead(image);
  return { ...picture, [Symbol.dispose]: () => edit?.[Symbol.dispose]() };
}

/** Y, U and V, or red, green and blue. */
export function channelsOf(picture: StagePicture): PictureChannel[] {
  const { width, height, format, data, strideBytes } = picture;
  if (format === "yuv420") {
    const chroma = { ...chromaSize(picture), step: 1, stride: (strideBytes + 1) >> 1, scale: 1 };
    const lumaBytes = height * strideBytes;
    return [
      { samples: data, width, height, step: 1, stride: strideBytes, scale: 1 },
      { samples: data.subarray(lumaBytes), ...chroma },
      { samples: data.subarray(lumaBytes + chroma.height * chroma.stride), ...chroma },
    ];
  }
  const [samples, stride, scale] = format === "rgb24"
    ? [data, strideBytes, 1]
    : [new Uint16Array(data.buffer, data.byteOffset, data.length >> 1), strideBytes / 2, 257];
  return [0, 1, 2].map((at) => (
    { samples: samples.subarray(at), width, height, step: 3, stride, scale }
  ));
}

/** The channels that carry brightness: luma alone, or all of red, green and blue. */
export function brightnessChannelsOf(picture: StagePicture): PictureChannel[] {
  return channelsOf(picture).slice(0, picture.format === "yuv420" ? 1 : 3);
}

/** Gives a function that puts the luma of every `skip`th pixel of a row, from `left`, into `row`. */
export function lumaReader(
  picture: StagePicture,
  left = 0,
  skip = 1,
): (y: number, row: Uint8Array) => void {
  const [{ samples: first, step, stride, scale }, { samples: green }, { samples: blue }] =
    channelsOf(picture);
  const shift = scale === 1 ? 8 : 16;
  return (y, row) => {
    let at = y * stride + left * step;
    if (picture.format === "yuv420") {
      for (let x = 0; x < row.length; x++, at += skip) row[x] = first[at];
      return;
    }
    // BT.601's weights, in 256ths.
    for (let x = 0; x < row.length; x++, at += 3 * skip) {
      row[x] = (77 * first[at] + 150 * green[at] + 29 * blue[at]) >> shift;
    }
  };
}
