/** Writes DNG files. docs/dng.md says what goes in them. */

import type { Size } from "../../common/geometry.ts";
import { exposureFields, identityFields } from "../exif/shot_fields.ts";
import { type Image, imageBytes } from "../image.ts";
import { encodeLosslessJpeg } from "../jpeg/lossless_encode.ts";
import { Workspace } from "../kernels/workspace.ts";
import type { CfaOrder, RawFormat } from "../raw_format.ts";
import { frameRows, rowPacker } from "../raw_samples.ts";
import type { RawDescription, ShotInfo } from "../shot.ts";
import { shrinkImage } from "../thumbnail.ts";
import { TAG } from "../tiff/tags.ts";
import { encodeTiff, field, textField, type TiffField } from "../tiff/write.ts";
import { CFA_COLOURS, COMPRESSION, PHOTOMETRIC } from "./codes.ts";
import { encodeGainMaps } from "./gain_maps.ts";
import { levelFields } from "./levels.ts";
import { privateField } from "./private_data.ts";
import { colourFields } from "./write_colour.ts";

export interface DngContents {
  format: RawFormat;
  data: Uint8Array;
  description: RawDescription;
  shot: ShotInfo;
  /** Already small, and as the sensor saw it: readers apply the orientation to it too. */
  thumbnail?: Image;
  /** Lossless JPEG. */
  compress?: boolean;
}

const MAIN_IMAGE = 0;
const PREVIEW = 1;

/** The file's contents, in memory of their own. */
export function encodeDng(contents: DngContents): Uint8Array[] {
  const { thumbnail } = contents;
  const raw = rawFields(contents);
  const images = thumbnail
    ? [...thumbnailFields(thumbnail), { tag: TAG.SubIFDs, targets: [{ fields: raw }] }]
    : raw;
  return encodeTiff({ fields: [...images, ...fileFields(contents)] });
}

function fileFields({ format, description, shot }: DngContents): TiffField[] {
  const { asShot, calibrations, orientation = 1 } = description;
  const { analogueGain, digitalGain } = shot;
  return [
    field(TAG.DNGVersion, "byte", 1, 4, 0, 0),
    field(TAG.DNGBackwardVersion, "byte", 1, 1, 0, 0),
    ...identityFields(shot),
    ...textField(
      TAG.UniqueCameraModel,
      [shot.make, shot.model].filter(Boolean).join(" ") || "Unknown camera",
    ),
    field(TAG.Orientation, "short", orientation),
    { tag: TAG.ExifIFD, targets: [{ fields: exposureFields(shot, analogueGain) }] },
    ...digitalGain ? [field(TAG.BaselineExposure, "srational", Math.log2(digitalGain))] : [],
    ...format.order === "MONO" ? [] : colourFields(description),
    privateField({
      bitDepth: format.bitDepth,
      analogueGain,
      hdrChannel: shot.hdrChannel,
      noiseLeft: description.noiseLeft,
      temperatureK: asShot?.temperatureK,
      ccm: asShot?.ccm,
      calibrations,
    }),
  ];
}

function thumbnailFields(image: Image): TiffField[] {
  const pixels = (image.format === "rgb24" ? image : shrinkImage(image, image, "rgb24")).data;
  return [
    field(TAG.NewSubfileType, "long", PREVIEW),
    field(TAG.PhotometricInterpretation, "short", PHOTOMETRIC.rgb),
    ...stripFields(
      image,
      [8, 8, 8],
      COMPRESSION.none,
      pixels.slice(0, imageBytes({ ...image, format: "rgb24" })),
    ),
  ];
}

function rawFields({ format, data, description, compress }: DngContents): TiffField[] {
  const { shading, defaultCrop: crop } = description;
  // Readers know the even depths; the rare odd ones go in whole words.
  const bits = format.bitDepth % 2 ? 16 : format.bitDepth;
  const strip = compress ? compressedStrip(format, data, bits) : plainStrip(format, data, bits);
  const fields = [
    field(TAG.NewSubfileType, "long", MAIN_IMAGE),
    ...stripFields(format, [bits], compress ? COMPRESSION.losslessJpeg : COMPRESSION.none, strip),
    ...patternFields(format.order),
    ...levelFields(description, format),
  ];
  if (shading) {
    fields.push({
      tag: TAG.OpcodeList2,
      type: "undefined",
      values: encodeGainMaps(shading, format),
    });
  }
  if (crop) {
    fields.push(
      field(TAG.DefaultCropOrigin, "long", crop.x, crop.y),
      field(TAG.DefaultCropSize, "long", crop.width, crop.height),
    );
  }
  return fields;
}

function stripFields(
  size: Size,
  bits: number[],
  compression: number,
  strip: Uint8Array,
): TiffField[] {
  return [
    field(TAG.ImageWidth, "long", size.width),
    field(TAG.ImageLength, "long", size.height),
    field(TAG.BitsPerSample, "short", ...bits),
    field(TAG.SamplesPerPixel, "short", bits.length),
    field(TAG.PlanarConfiguration, "short", 1),
    field(TAG.Compression, "short", compression),
    field(TAG.RowsPerStrip, "long", size.height),
    field(TAG.StripByteCounts, "long", strip.length),
    { tag: TAG.StripOffsets, targets: [strip] },
  ];
}

function patternFields(order: CfaOrder): TiffField[] {
  if (order === "MONO") {
    return [field(TAG.PhotometricInterpretation, "short", PHOTOMETRIC.linearRaw)];
  }
  return [
    field(TAG.PhotometricInterpretation, "short", PHOTOMETRIC.mosaic),
    field(TAG.CFARepeatPatternDim, "short", 2, 2),
    field(TAG.CFAPattern, "byte", ...[...order].map((colour) => CFA_COLOURS.indexOf(colour))),
  ];
}

function plainStrip(format: RawFormat, data: Uint8Array, bits: number): Uint8Array {
  const workspace = new Workspace();
  const rowAt = frameRows(workspace, format, data);
  const rowBytes = Math.ceil(format.width * bits / 8);
  const strip = new Uint8Array(rowBytes * format.height);
  const pack = bits % 8 ? rowPacker(workspace, bits, format.width) : undefined;
  const whole = bits === 16 ? new Uint16Array(strip.buffer) : strip;
  for (let y = 0; y < format.height; y++) {
    if (pack) strip.set(pack(rowAt(y)), y * rowBytes);
    else whole.set(rowAt(y), y * format.width);
  }
  return strip;
}

function compressedStrip(format: RawFormat, data: Uint8Array, precisionBits: number): Uint8Array {
  const workspace = new Workspace();
  const { width, height } = format;
  const components = format.order === "MONO" || width % 2 ? 1 : 2;
  const rowAt = frameRows(workspace, format, data);
  return encodeLosslessJpeg(workspace, { width, height, components, precisionBits, rowAt });
}
