import type { Size } from "../common/geometry.ts";

/** Planar 8-bit YUV 4:2:0; 8-bit R, G, B; or little-endian 16-bit R, G, B. */
export type ImageFormat = "yuv420" | "rgb24" | "rgb48";

/** The YUV matrix and range: full-range BT.601, limited-range BT.601, or limited-range BT.709. */
export type YuvEncoding = "jpeg" | "smpte170m" | "rec709";

/** The shape of a finished picture. */
export interface ImageLayout extends Size {
  /** How the pixels are stored. Rows and planes have no padding; chroma sizes round up. */
  format: ImageFormat;
  /** What the YUV values mean. RGB is always full range. */
  yuvEncoding: YuvEncoding;
}

/** A finished picture. */
export interface Image extends ImageLayout {
  /** The pixels, which may lie in shared memory. */
  data: Uint8Array;
}

export function chromaSize({ width, height }: Size): Size {
  return { width: (width + 1) >> 1, height: (height + 1) >> 1 };
}

export function imageBytes(layout: Size & { format: ImageFormat }): number {
  const pixels = layout.width * layout.height;
  if (layout.format !== "yuv420") return pixels * (layout.format === "rgb24" ? 3 : 6);
  const chroma = chromaSize(layout);
  return pixels + 2 * chroma.width * chroma.height;
}

/** Views of the Y, U and V planes of a `yuv420` image. */
export function yuvPlanes(image: Image): [Uint8Array, Uint8Array, Uint8Array] {
  const lumaBytes = image.width * image.height;
  const chromaBytes = (imageBytes(image) - lumaBytes) / 2;
  return [
    image.data.subarray(0, lumaBytes),
    image.data.subarray(lumaBytes, lumaBytes + chromaBytes),
    image.data.subarray(lumaBytes + chromaBytes, lumaBytes + 2 * chromaBytes),
  ];
}
