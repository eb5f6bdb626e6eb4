/** A frame as library users have it: nothing that it gives is overwritten behind their backs. */

import { extname } from "node:path";
import type { Pictures } from "../../camera/api.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { Metadata } from "../../camera/metadata.ts";
import type { CapturedSet } from "../../camera/rig.ts";
import { checkChoice, checkOption, checkWhole } from "../../common/check_option.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { concatenate } from "../../formats/bytes.ts";
import type { Image } from "../../formats/image.ts";
import { dngOf, rawOf, sensorFrameOf } from "../raw/frame_dng.ts";
import { developToKeep } from "../stills/capture.ts";
import { noteSaved } from "../stills/settling.ts";
import type { Frame, FrameFileType, FrameSet, RawSamples, SaveOptions } from "./api.ts";
import { SAVE_KEYS } from "./option_keys.ts";
import { noteUnknownKeys } from "./unknown_keys.ts";

const FILE_TYPES: readonly FrameFileType[] = ["jpg", "png", "bmp", "dng", "rgb", "rgb48", "yuv420"];

/** `JSON.stringify` throws on a bigint, and a number would lose the last digits of a time. */
export function withToJson(metadata: Metadata): Metadata {
  return Object.defineProperty({ ...metadata }, "toJSON", {
    value(this: Metadata): object {
      const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };
      return Object.fromEntries(
        Object.entries(this).map(([key, value]) => [
          key,
          typeof value === "bigint" ? rawJSON(`${value}`) : value,
        ]),
      );
    },
  });
}

export class LibraryFrame implements Frame {
  readonly metadata: Metadata;
  readonly settled: boolean;
  readonly lostBefore: Frame["lostBefore"];
  readonly #frame: CapturedFrame;
  readonly #onNotice: NoticeHandler;

  constructor(frame: CapturedFrame, onNotice: NoticeHandler) {
    this.metadata = withToJson(frame.metadata);
    this.settled = frame.settled;
    this.lostBefore = frame.lostBefore;
    this.#frame = frame;
    this.#onNotice = onNotice;
  }

  develop(): Promise<Pictures> {
    // Taking the hold here makes a frame that was given back throw at once, as it always has.
    const held = this.#frame.hold();
    return developToKeep(held).finally(() => held[Symbol.dispose]());
  }

  async save(path: string, options?: SaveOptions): Promise<void> {
    using held = this.#frame.hold();
    checkOption("The file's name", path ?? null, (name) => typeof name === "string", "a string");
    const [{ encodingForName }, { writeFileAtomically }] = await Promise.all([
      import("../../formats/picture.ts"),
      import("../../formats/atomic_file.ts"),
    ]);
    const type = /^\.dng$/i.test(extname(path)) ? "dng" : encodingForName(path);
    if (!type) {
      throw new CamtoolError(
        "usage",
        `Cannot tell how to save ${path}. End its name in .jpg, .png, .bmp, .dng, .rgb, .rgb48 or .yuv`,
      );
    }
    await writeFileAtomically(path, await this.#partsOf(held, type, options));
  }

  async encode(type: FrameFileType, options?: SaveOptions): Promise<Uint8Array<ArrayBuffer>> {
    using held = this.#frame.hold();
    checkChoice("The file's type", type ?? null, FILE_TYPES);
    return concatenate(await this.#partsOf(held, type, options)) as Uint8Array<ArrayBuffer>;
  }

  async rawSamples(): Promise<RawSamples> {
    using held = this.#frame.hold();
    const { format, data } = await sensorFrameOf(held);
    const { unpackRaw } = await import("../../formats/raw_samples.ts");
    const { width, height, bitDepth, order } = format;
    const blackLevels = rawOf(held).describe().blackLevels!.map((level) =>
      level / 2 ** (16 - bitDepth)
    );
    return { width, height, bitDepth, order, blackLevels, samples: unpackRaw(format, data) };
  }

  async toDng(options?: { preview?: Image; compress?: boolean }): Promise<Uint8Array[]> {
    using held = this.#frame.hold();
    return await dngOf(held, options);
  }

  [Symbol.dispose](): void {
    this.#frame[Symbol.dispose]();
  }

  async #partsOf(
    frame: CapturedFrame,
    type: FrameFileType,
    options: SaveOptions = {},
  ): Promise<Uint8Array[]> {
    const { quality, exif = [], compress } = options;
    const onNotice = this.#onNotice;
    checkWhole("quality", quality, 1, 100);
    checkOption("exif", exif, Array.isArray, "a list of tags");
    noteUnknownKeys(`Saving as ${type}`, options, SAVE_KEYS[type] ?? {}, onNotice);
    noteSaved(frame);
    // A DNG does without its thumbnail once the pictures can no longer be made.
    const developing = developToKeep(frame);
    const pictures = await (type === "dng" ? developing.catch(() => undefined) : developing);
    const image = pictures?.images[0];
    if (type === "dng") return await dngOf(frame, { preview: image, compress });
    if (!image) {
      throw new CamtoolError(
        "usage",
        "The camera was started without pictures, so only a DNG can be made",
      );
    }
    const [{ parseExifTags }, { pictureFileOf }] = await Promise.all([
      import("../../formats/picture.ts"),
      import("../stills/picture_file.ts"),
    ]);
    const exifTags = parseExifTags(exif, onNotice);
    return await pictureFileOf(image, frame.shot, type, { quality, exifTags, onNotice });
  }
}

export function frameSetOf(set: CapturedSet, onNotice: NoticeHandler): FrameSet {
  const { timestampNs, spreadUs, settled } = set;
  return {
    frames: set.frames.map((frame) => frame && new LibraryFrame(frame, onNotice)),
    ...{ timestampNs, spreadUs, settled },
    [Symbol.dispose]: () => set[Symbol.dispose](),
  };
}
