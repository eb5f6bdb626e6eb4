/** Saves a frame as the picture, and the DNG beside it, that the options ask for. */

import { extname } from "node:path";
import type { CapturedFrame } from "../../camera/frame.ts";
import { completeSize, type PictureWish } from "../../camera/framing.ts";
import { writeFileAtomically } from "../../formats/atomic_file.ts";
import { isStreamName } from "../../formats/file_name.ts";
import type { Image } from "../../formats/image.ts";
import {
  encodePicture,
  encodingForName,
  type ExifTag,
  imageFormatFor,
  parseExifTag,
  type PictureEncoding,
} from "../../formats/picture.ts";
import { shrinkImage } from "../../formats/thumbnail.ts";
import { noteUnused, usageError, type Values } from "../options/option.ts";
import type { LOOK, OUTPUT, PICTURE_FILE } from "../options/tables.ts";
import { notice } from "../terminal/messages.ts";

type PictureValues = Values<typeof PICTURE_FILE & typeof OUTPUT & typeof LOOK>;

const DEFAULT_THUMBNAIL = { width: 320, height: 240, quality: 70 };
/** A JPEG under one of these names would only mislead. */
const OTHER_FORMATS = /^\.(dng|tiff?|webp|gif|heic|avif|jxl|ppm|pgm|raw)$/i;

function chooseEncoding({ encoding, output = "" }: PictureValues): PictureEncoding {
  if (encoding) return encoding;
  if (OTHER_FORMATS.test(extname(output))) {
    throw usageError(
      `camtool does not save pictures as ${extname(output)}. Use .jpg, .png, .bmp, .rgb, .rgb48 ` +
        "or .yuv, and -r for a DNG beside it",
    );
  }
  return encodingForName(output) ?? "jpg";
}

export function dngPathFor(path: string): string {
  return `${path.slice(0, path.length - extname(path).length)}.dng`;
}

export class PictureFiles {
  readonly encoding: PictureEncoding;
  readonly #values: PictureValues;
  readonly #exifTags: ExifTag[];

  constructor(values: PictureValues) {
    this.encoding = chooseEncoding(values);
    this.#values = values;
    this.#exifTags = (values.exif ?? []).flatMap((text) => parseExifTag(text, notice) ?? []);
    if (this.encoding !== "jpg") {
      noteUnused(values, ["quality", "exif", "thumb", "restart"], "the picture is not a JPEG");
    }
    const { raw, output = "" } = values;
    if (raw && (isStreamName(output) || dngPathFor(output) === output)) {
      throw usageError(`-r puts a DNG beside the picture, so -o cannot be ${output}`);
    }
  }

  get wish(): PictureWish {
    const { width, height } = this.#values;
    return { width, height, format: imageFormatFor(this.encoding) };
  }

  /** The files that saving a picture under this name writes. */
  pathsFor(path: string): string[] {
    return this.#values.raw ? [path, dngPathFor(path)] : [path];
  }

  /** The bytes of the picture. They may be the image's own memory. */
  encode(image: Image, frame: CapturedFrame): Promise<Uint8Array[]> {
    return encodePicture(image, this.encoding, {
      quality: this.#values.quality,
      restartInterval: this.#values.restart,
      shot: frame.shot,
      thumbnail: this.#thumbnailOf(image),
      exifTags: this.#exifTags,
      onNotice: notice,
    });
  }

  /** Develops and writes. The picture that it gives lasts until another frame is developed. */
  async save(frame: CapturedFrame, path: string): Promise<Image> {
    using pictures = await frame.develop();
    await this.write(frame, pictures.images[0], path);
    return pictures.images[0];
  }

  async write(frame: CapturedFrame, image: Image, path: string): Promise<void> {
    const dng = this.#values.raw ? await frame.toDng({ preview: image }) : undefined;
    await writeFileAtomically(path, await this.encode(image, frame));
    if (dng) await writeFileAtomically(dngPathFor(path), dng);
  }

  #thumbnailOf(image: Image): { image: Image; quality: number } | undefined {
    const { thumb } = this.#values;
    if (thumb === "none" || this.encoding !== "jpg") return undefined;
    const { width, height, quality } = thumb ?? DEFAULT_THUMBNAIL;
    const isWide = image.width * height >= image.height * width;
    const size = thumb ?? completeSize(isWide ? { width } : { height }, image);
    return { image: shrinkImage(image, size, "yuv420"), quality };
  }
}
