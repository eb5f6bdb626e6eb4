/** The file formats that a finished still can be saved in. */

import { extname } from "node:path";
import { type Image, imageBytes, type ImageFormat } from "./image.ts";
import type { ExifOptions } from "./jpeg/with_exif.ts";

export { type ExifTag, parseExifTags } from "./exif/parse_tag.ts";

export type PictureEncoding = "jpg" | "png" | "bmp" | "rgb" | "rgb48" | "yuv420";

/** Only JPEG has any use for these. */
export interface PictureOptions extends ExifOptions {
  quality?: number;
  restartInterval?: number;
}

const DEFAULT_JPEG_QUALITY = 93;

const ENCODINGS: Record<PictureEncoding, { format: ImageFormat; extensions: string[] }> = {
  jpg: { format: "yuv420", extensions: [".jpg", ".jpeg", ".jpe"] },
  png: { format: "rgb24", extensions: [".png"] },
  bmp: { format: "rgb24", extensions: [".bmp"] },
  rgb: { format: "rgb24", extensions: [".rgb", ".rgb24"] },
  rgb48: { format: "rgb48", extensions: [".rgb48"] },
  yuv420: { format: "yuv420", extensions: [".yuv", ".yuv420", ".i420"] },
};

/** The encoding that a file's extension stands for, in any letter case. */
export function encodingForName(fileName: string): PictureEncoding | undefined {
  const extension = extname(fileName).toLowerCase();
  return (Object.keys(ENCODINGS) as PictureEncoding[])
    .find((encoding) => ENCODINGS[encoding].extensions.includes(extension));
}

/** The pixel format that an encoding takes without conversion. */
export function imageFormatFor(encoding: PictureEncoding): ImageFormat {
  return ENCODINGS[encoding].format;
}

/** The file's contents. For the headerless encodings they are the image's own memory. */
export async function encodePicture(
  image: Image,
  encoding: PictureEncoding,
  options: PictureOptions,
): Promise<Uint8Array[]> {
  const format = imageFormatFor(encoding);
  if (image.format !== format) {
    const { convertImage } = await import("./convert_image.ts");
    image = convertImage(image, { ...image, format, yuvEncoding: "jpeg" });
  }
  switch (encoding) {
    case "jpg": {
      const { encodeJpegWithExif } = await import("./jpeg/with_exif.ts");
      return encodeJpegWithExif(image, {
        ...options,
        quality: options.quality ?? DEFAULT_JPEG_QUALITY,
      });
    }
    case "png":
      return (await import("./png.ts")).encodePng(image);
    case "bmp":
      return (await import("./bmp.ts")).encodeBmp(image);
    default:
      return [image.data.subarray(0, imageBytes(image))];
  }
}
