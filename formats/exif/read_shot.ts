import type { ShotInfo } from "../shot.ts";
import { TiffDirectory, type TiffFile } from "../tiff/read.ts";
import { TAG } from "../tiff/tags.ts";
import { INFINITE_DISTANCE } from "./shot_fields.ts";

/** What EXIF says of a shot, from its own directory or, as PiDNG has it, the first. */
export function readShot(file: TiffFile): ShotInfo {
  const [first] = file.directories;
  const exifOffset = first.integer(TAG.ExifIFD);
  const exif = exifOffset ? new TiffDirectory(file, exifOffset) : first;
  const holder = (tag: number): TiffDirectory => exif.has(tag) ? exif : first;
  const text = (tag: number): string | undefined => holder(tag).text(tag);
  // Writers put zero for what they do not know.
  const positive = (tag: number): number | undefined =>
    Math.max(holder(tag).number(tag) ?? 0, 0) || undefined;

  const seconds = positive(TAG.ExposureTime);
  const iso = positive(TAG.ISOSpeedRatings);
  const metres = positive(TAG.SubjectDistance);
  return {
    make: text(TAG.Make),
    model: text(TAG.Model) ?? text(TAG.UniqueCameraModel),
    software: text(TAG.Software),
    takenAt: parseDate(
      text(TAG.DateTimeOriginal),
      text(TAG.SubSecTimeOriginal),
      text(TAG.OffsetTimeOriginal),
    ) ??
      parseDate(text(TAG.DateTime), text(TAG.SubSecTime), text(TAG.OffsetTime)),
    exposureUs: seconds && Number((seconds * 1e6).toPrecision(12)),
    analogueGain: iso && iso / 100,
    lensPositionDioptres: metres && (metres === INFINITE_DISTANCE ? 0 : 1 / metres),
  };
}

/** Without a zone, the time counts as local. */
function parseDate(dateTime = "", fraction = "", zone = ""): Date | undefined {
  const match = /^(\d{4}):(\d\d):(\d\d) (\d\d:\d\d:\d\d)/.exec(dateTime);
  if (!match) return undefined;
  const milliseconds = (/^\d*/.exec(fraction)![0] + "000").slice(0, 3);
  const offset = /^[+-]\d\d:\d\d$/.test(zone) ? zone : "";
  const date = new Date(`${match.slice(1, 4).join("-")}T${match[4]}.${milliseconds}${offset}`);
  return Number.isNaN(date.getTime()) ? undefined : date;
}
