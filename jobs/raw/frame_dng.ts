/** A frame's raw samples as a DNG file. */

import type { CapturedFrame } from "../../camera/frame.ts";
import type { Analysis } from "../../camera/pipelines/pipeline.ts";
import { CamtoolError } from "../../common/errors.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { Image } from "../../formats/image.ts";
import { undoOrientation } from "../../formats/orientation.ts";
import type { RawDescription, ShotInfo } from "../../formats/shot.ts";

const THUMBNAIL_SIDE = 256;

export function rawOf({ analysis: { raw } }: CapturedFrame): NonNullable<Analysis["raw"]> {
  if (raw) return raw;
  throw new CamtoolError("usage", "This camera gives finished pictures, not raw frames");
}

/** Readers turn the thumbnail as they turn the raw frame, so it is stored as that is. */
async function thumbnailOf(preview: Image, orientation = 1): Promise<Image> {
  const { shrinkImage } = await import("../../formats/thumbnail.ts");
  const scale = Math.min(1, THUMBNAIL_SIDE / Math.max(preview.width, preview.height));
  const [width, height] = [preview.width, preview.height].map((side) => Math.ceil(side * scale));
  return undoOrientation(shrinkImage(preview, { width, height }, "rgb24"), orientation);
}

/** All that a frame's DNG is made of, as plain data that another thread can be given. */
export interface RawShot {
  format: RawFormat;
  sensorBitDepth: number;
  bytes: Uint8Array;
  description: RawDescription;
  shot: ShotInfo;
}

export function rawShotOf(frame: CapturedFrame): RawShot {
  const { format, sensorBitDepth, describe } = rawOf(frame);
  return { format, sensorBitDepth, bytes: frame.bytes, description: describe(), shot: frame.shot };
}

/** The frame with the sensor's own values, which a Pi 5's front end moves to the top of 16 bits. */
export function sensorFrameOf(frame: CapturedFrame): ReturnType<typeof asSensorGave> {
  return asSensorGave(rawShotOf(frame));
}

async function asSensorGave(
  { format, sensorBitDepth: bitDepth, bytes }: RawShot,
): Promise<{ format: RawFormat; data: Uint8Array }> {
  if (bitDepth >= format.bitDepth) return { format, data: bytes };
  const { unpackRaw } = await import("../../formats/raw_samples.ts");
  const samples = unpackRaw(format, bytes);
  const narrow = bitDepth > 8 ? samples : new Uint8Array(samples.length);
  for (let at = 0; at < samples.length; at++) {
    narrow[at] = samples[at] >> format.bitDepth - bitDepth;
  }
  const strideBytes = format.width * narrow.BYTES_PER_ELEMENT;
  return {
    format: { ...format, bitDepth, packing: "none", strideBytes },
    data: new Uint8Array(narrow.buffer),
  };
}

/** The file's parts, with a thumbnail if `preview` is given. */
export async function dngOf(
  frame: CapturedFrame,
  options: Parameters<typeof dngFrom>[1] = {},
): Promise<Uint8Array[]> {
  return await dngFrom(rawShotOf(frame), options);
}

export async function dngFrom(
  raw: RawShot,
  { preview, compress }: { preview?: Image; compress?: boolean },
): Promise<Uint8Array[]> {
  const { encodeDng } = await import("../../formats/dng/write.ts");
  const { description, shot } = raw;
  const thumbnail = preview && await thumbnailOf(preview, description.orientation);
  return encodeDng({
    ...await asSensorGave(raw),
    description,
    shot,
    thumbnail,
    compress,
  });
}
