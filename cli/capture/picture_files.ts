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
  parseExifTags,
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

/** With `-r`, the DNG takes the place of a picture that would have had its name. */
function isDngOnly({ raw }: PictureValues, path = ""): boolean {
  return Boolean(raw) && /^\.dng$/i.test(extname(path));
}

function chooseEncoding(values: PictureValues): PictureEncoding {
  const { encoding, output = "" } = values;
  if (encoding) return encoding;
  if (isDngOnly(values, output)) return "jpg";
  if (OTHER_FORMATS.test(extname(output))) {
    throw usageError(
      `camtool does not save pictures as ${extname(output)}. Use .jpg, .png, .bmp, .rgb, .rgb48 ` +
        "or .yuv, or add -r for a DNG",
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
    this.#exifTags = parseExifTags(values.exif ?? [], notice);
    if (isDngOnly(values, values.output)) {
      const others = this.encoding === "jpg" ? [] : ["encoding" as const];
      noteUnused(values, [...others, "quality", "exif", "thumb", "restart"], "only a DNG is saved");
    } else if (this.encoding !== "jpg") {
      noteUnused(values, ["quality", "exif", "thumb", "restart"], "the picture is not a JPEG");
    }
    const { raw, output = "" } = values;
    if (raw && isStreamName(output)) {
      throw usageError(`-r puts a DNG beside the picture, so -o cannot be ${output}`);
    }
  }

  get wish(): PictureWish {
    const { width, height } = this.#values;
    return { width, height, format: imageFormatFor(this.encoding) };
  }

  /** The files that saving a picture under this name writes. */
  pathsFor(path: string): string[] {
    return this.#values.raw && !isDngOnly(this.#values, path) ? [path, dngPathFor(path)] : [path];
  }

  /** The bytes of the picture. They may be the image's own memory. */
  encode(image: Image, frame: CapturedFrame): Promise<Uint8Array[]> {
    const { quality, restart: restartInterval, thumb: thumbnail } = this.#values;
    const options = { quality, restartInterval, thumbnail, exifTags: this.#exifTags };
    return pictureFileOf(image, frame.shot, this.encoding, { ...options, onNotice: notice });
  }

  /** Develops and writes. The picture, if one was needed, lasts until another frame is developed. */
  async save(frame: CapturedFrame, path: string): Promise<Image | undefined> {
    if (isDngOnly(this.#values, path)) {
      return void await writeFileAtomically(path, await dngOf(frame));
    }
    using pictures = await frame.develop();
    await this.write(frame, pictures.images[0], path);
    return pictures.images[0];
  }

  async write(frame: CapturedFrame, image: Image, path: string): Promise<void> {
    const dng = this.#values.raw ? await dngOf(frame, { preview: image }) : undefined;
    if (isDngOnly(this.#values, path)) return await writeFileAtomically(path, dng!);
    await writeFileAtomically(path, await this.encode(image, frame));
    if (dng) await writeFileAtomically(dngPathFor(path), dng);
  }
}
