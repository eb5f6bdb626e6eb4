/** Saves a frame as the picture, and the DNG beside it, that the options ask for. */

import { extname } from "node:path";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { PictureWish } from "../../camera/framing.ts";
import { writeFileAtomically } from "../../formats/atomic_file.ts";
import { isStreamName } from "../../formats/file_name.ts";
import type { Image } from "../../formats/image.ts";
import {
  encodingForName,
  type ExifTag,
  imageFormatFor,
  parseExifTag,
  type PictureEncoding,
} from "../../formats/picture.ts";
import { dngOf } from "../../jobs/raw/frame_dng.ts";
import { dngPathFor, pictureFileOf } from "../../jobs/stills/picture_file.ts";
import { noteUnused, type OptionValues, usageError } from "../options/option.ts";
import type { LOOK } from "../options/shared/look.ts";
import type { OUTPUT, PICTURE_FILE } from "../options/shared/output.ts";
import { notice } from "../terminal/messages.ts";

type PictureValues = OptionValues<typeof PICTURE_FILE & typeof OUTPUT & typeof LOOK>;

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
    const { quality, restart: restartInterval, thumb: thumbnail } = this.#values;
    const options = { quality, restartInterval, thumbnail, exifTags: this.#exifTags };
    return pictureFileOf(image, frame.shot, this.encoding, { ...options, onNotice: notice });
  }

  /** Develops and writes. The picture that it gives lasts until another frame is developed. */
  async save(frame: CapturedFrame, path: string): Promise<Image> {
    using pictures = await frame.develop();
    await this.write(frame, pictures.images[0], path);
    return pictures.images[0];
  }

  async write(frame: CapturedFrame, image: Image, path: string): Promise<void> {
    const dng = this.#values.raw ? await dngOf(frame, { preview: image }) : undefined;
    await writeFileAtomically(path, await this.encode(image, frame));
    if (dng) await writeFileAtomically(dngPathFor(path), dng);
  }
}
