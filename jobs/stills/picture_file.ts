/** A developed frame as the bytes of a picture file. */

import { extname } from "node:path";
import { completeSize } from "../../camera/framing.ts";
import type { Size } from "../../common/geometry.ts";
import type { Image } from "../../formats/image.ts";
import { encodePicture, type ExifTag, type PictureEncoding } from "../../formats/picture.ts";
import type { ShotInfo } from "../../formats/shot.ts";
import { shrinkImage } from "../../formats/thumbnail.ts";
import type { NoticeHandler } from "../../common/errors.ts";

/** Only JPEG has any use for these, the notices aside. */
export interface PictureFileOptions {
  quality?: number;
  restartInterval?: number;
  exifTags?: ExifTag[];
  /** By default it has the picture's shape, within 320x240. */
  thumbnail?: "none" | Size & { quality: number };
  onNotice: NoticeHandler;
}

const DEFAULT_THUMBNAIL = { width: 320, height: 240, quality: 70 };

export function dngPathFor(path: string): string {
  return `${path.slice(0, path.length - extname(path).length)}.dng`;
}

function thumbnailOf(
  image: Image,
  asked: PictureFileOptions["thumbnail"],
): { image: Image; quality: number } | undefined {
  if (asked === "none") return undefined;
  const { width, height, quality } = asked ?? DEFAULT_THUMBNAIL;
  const isWide = image.width * height >= image.height * width;
  const size = asked ?? completeSize(isWide ? { width } : { height }, image);
  return { image: shrinkImage(image, size, "yuv420"), quality };
}

/** The file's parts. They may be the image's own memory. */
export function pictureFileOf(
  image: Image,
  shot: ShotInfo,
  encoding: PictureEncoding,
  options: PictureFileOptions,
): Promise<Uint8Array[]> {
  const thumbnail = encoding === "jpg" ? thumbnailOf(image, options.thumbnail) : undefined;
  return encodePicture(image, encoding, { ...options, shot, thumbnail });
}
