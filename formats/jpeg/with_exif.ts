/** A JPEG as a camera saves it: with EXIF and a thumbnail in place of the JFIF header. */

import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { describeSize, type Size } from "../../common/geometry.ts";
import { concatenate, utf8 } from "../bytes.ts";
import type { ExifTag } from "../exif/parse_tag.ts";
import { exposureFields, identityFields } from "../exif/shot_fields.ts";
import type { ExifDirectory } from "../exif/tag_table.ts";
import type { Image } from "../image.ts";
import type { ShotInfo } from "../shot.ts";
import { TAG } from "../tiff/tags.ts";
import { encodeTiff, field, textField, type TiffField } from "../tiff/write.ts";
import { encodeJpeg, type JpegOptions } from "./encode.ts";
import {
  MARKER,
  markerBytes,
  MAX_SEGMENT_BODY_BYTES,
  readSegments,
  segmentBytes,
} from "./segments.ts";

export interface ExifOptions {
  shot?: ShotInfo;
  /** Already at its final size. Its quality is lowered until it fits. */
  thumbnail?: { image: Image; quality: number };
  /** These replace camtool's own values. */
  exifTags?: readonly ExifTag[];
  onNotice: NoticeHandler;
}

const QUALITY_STEP = 5;
const JPEG_THUMBNAIL = 6;
const SRGB = 1;
const GPS_VERSION = field(0, "byte", 2, 3, 0, 0);
const INTEROPERABILITY_INDEX = textField(1, "R98");
const RESOLUTION = [
  field(TAG.XResolution, "rational", 72),
  field(TAG.YResolution, "rational", 72),
  field(TAG.ResolutionUnit, "short", 2),
];

export async function encodeJpegWithExif(
  image: Image,
  options: JpegOptions & ExifOptions,
): Promise<Uint8Array[]> {
  // Both must be done with the pixels before a failure lets the caller reuse them.
  const jobs = [encodeJpeg(image, options), fittingExif(image, options)];
  await Promise.allSettled(jobs);
  const [jpeg, exif] = await Promise.all(jobs);
  return [markerBytes(MARKER.startOfImage), segmentBytes(MARKER.exif, exif), afterJfif(jpeg)];
}

function afterJfif(jpeg: Uint8Array): Uint8Array {
  return jpeg.subarray(readSegments(jpeg).find(({ marker }) => marker !== MARKER.jfif)!.start);
}

async function fittingExif(size: Size, options: ExifOptions): Promise<Uint8Array> {
  const { thumbnail, onNotice } = options;
  const bare = encodeExif(size, options);
  if (bare.length > MAX_SEGMENT_BODY_BYTES) {
    throw new CamtoolError(
      "usage",
      `The EXIF tags take ${bare.length} bytes; a JPEG holds ${MAX_SEGMENT_BODY_BYTES}`,
    );
  }
  if (!thumbnail) return bare;
  for (let { quality } = thumbnail;; quality = Math.max(quality - QUALITY_STEP, 1)) {
    const jpeg = await encodeJpeg(thumbnail.image, { quality, onNotice });
    const exif = encodeExif(
      size,
      options,
      concatenate([markerBytes(MARKER.startOfImage), afterJfif(jpeg)]),
    );
    if (exif.length <= MAX_SEGMENT_BODY_BYTES) return exif;
    if (quality <= 1) break;
  }
  onNotice(
    `A ${describeSize(thumbnail.image)} thumbnail does not fit in EXIF's 64 kB, and is left out`,
  );
  return bare;
}

function encodeExif(
  size: Size,
  { shot = {}, exifTags = [] }: ExifOptions,
  thumbnail?: Uint8Array,
): Uint8Array {
  const users = (name: ExifDirectory): TiffField[] =>
    exifTags.filter(({ directory }) => directory === name);
  const pointer = (tag: number, fields: TiffField[]): TiffField => ({ tag, targets: [{ fields }] });
  const exif: TiffField[] = [
    ...exposureFields(shot, shot.analogueGain && shot.analogueGain * (shot.digitalGain ?? 1)),
    field(TAG.ComponentsConfiguration, "undefined", 1, 2, 3, 0),
    field(TAG.FlashpixVersion, "undefined", ...utf8("0100")),
    field(TAG.ColorSpace, "short", SRGB),
    field(TAG.PixelXDimension, "short", size.width),
    field(TAG.PixelYDimension, "short", size.height),
    pointer(TAG.InteroperabilityIFD, [...INTEROPERABILITY_INDEX, ...users("EINT")]),
    ...users("EXIF"),
  ];
  const fields = [
    ...identityFields(shot),
    ...RESOLUTION,
    field(TAG.Orientation, "short", 1),
    field(TAG.YCbCrPositioning, "short", 1),
    pointer(TAG.ExifIFD, exif),
    ...users("GPS").length ? [pointer(TAG.GPSIFD, [GPS_VERSION, ...users("GPS")])] : [],
    ...users("IFD0"),
  ];
  const next = thumbnail && {
    fields: [
      ...RESOLUTION,
      field(TAG.Compression, "short", JPEG_THUMBNAIL),
      { tag: TAG.JPEGInterchangeFormat, targets: [thumbnail] },
      field(TAG.JPEGInterchangeFormatLength, "long", thumbnail.length),
      ...users("IFD1"),
    ],
  };
  return concatenate([utf8("Exif\0\0"), ...encodeTiff({ fields, next })]);
}
