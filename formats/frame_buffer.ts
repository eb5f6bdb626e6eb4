/** Memory that holds one frame, which devices may pass to each other without anyone reading it. */

import { chromaSize, type Image, imageBytes, type ImageLayout } from "./image.ts";

export interface FrameBuffer {
  /** From one row to the next; for planar YUV, in the luma plane. 0 where there are no rows. */
  readonly strideBytes: number;
  /** The dma-buf behind it, where a device can take it as it is. */
  readonly fd?: number;
  /** Its bytes. Asking for them may sync the processor's cache, so ask only in order to use them. */
  view(): Uint8Array;
  /**
   * Its bytes, to be changed. Devices see the changes once the result is disposed of. Memory that no
   * device shares has no need of this, and is changed through `view`.
   */
  edit?(): { bytes: Uint8Array } & Disposable;
}

/** A finished picture that lies in a buffer. Only reading its `data` touches the pixels. */
export interface BufferedImage extends Image {
  readonly buffer: FrameBuffer;
}

export function bufferInMemory(bytes: Uint8Array, strideBytes: number): FrameBuffer {
  return { strideBytes, view: () => bytes };
}

/** Buffers that other threads can fill. */
export function sharedBuffers(
  count: number,
  lengthBytes: number,
  strideBytes: number,
): FrameBuffer[] {
  return Array.from(
    { length: count },
    () => bufferInMemory(new Uint8Array(new SharedArrayBuffer(lengthBytes)), strideBytes),
  );
}

/** The stride of a picture whose rows have no padding. */
export function tightStrideBytes({ width, format }: ImageLayout): number {
  return width * { yuv420: 1, rgb24: 3, rgb48: 6 }[format];
}

function withoutPadding(buffer: FrameBuffer, layout: ImageLayout): Uint8Array {
  const [padded, rowBytes] = [buffer.view(), tightStrideBytes(layout)];
  const { strideBytes } = buffer;
  if (strideBytes === rowBytes) return padded.subarray(0, imageBytes(layout));
  const planes = [{ rowBytes, strideBytes, rows: layout.height }];
  if (layout.format === "yuv420") {
    const { width, height } = chromaSize(layout);
    const chroma = { rowBytes: width, strideBytes: strideBytes / 2, rows: height };
    planes.push(chroma, chroma);
  }
  const tight = new Uint8Array(imageBytes(layout));
  let [from, to] = [0, 0];
  for (const plane of planes) {
    for (let row = 0; row < plane.rows; row++, from += plane.strideBytes, to += plane.rowBytes) {
      tight.set(padded.subarray(from, from + plane.rowBytes), to);
    }
  }
  return tight;
}

/** Padded rows are copied together when `data` is first read. */
export function imageIn(buffer: FrameBuffer, layout: ImageLayout): BufferedImage {
  const { width, height, format, yuvEncoding } = layout;
  let data: Uint8Array | undefined;
  const image = {
    ...{ width, height, format, yuvEncoding },
    get data(): Uint8Array {
      return data ??= withoutPadding(buffer, layout);
    },
  };
  // A copy that is made by spreading has other pixels, and must not point at these.
  return Object.defineProperty(image, "buffer", { value: buffer }) as BufferedImage;
}
