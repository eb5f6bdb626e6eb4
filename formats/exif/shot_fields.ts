/** A shot's details as the fields that JPEG and DNG share. */

import { clamp } from "../../common/numbers.ts";
import { utf8 } from "../bytes.ts";
import type { ShotInfo } from "../shot.ts";
import { TAG } from "../tiff/tags.ts";
import { field, textField, type ValueField } from "../tiff/write.ts";

/** EXIF's numerator for a subject at infinity. */
export const INFINITE_DISTANCE = 0xffff_ffff;

/** The fields for the first directory. */
export function identityFields(shot: ShotInfo): ValueField[] {
  return [
    ...textField(TAG.Make, shot.make),
    ...textField(TAG.Model, shot.model),
    ...textField(TAG.Software, shot.software),
    ...textField(TAG.DateTime, localTime(shot.takenAt)?.dateTime),
  ];
}

/** The fields for the EXIF directory. `gain` is all that the stored samples have had. */
export function exposureFields(shot: ShotInfo, gain: number | undefined): ValueField[] {
  const { exposureUs, lensPositionDioptres: dioptres } = shot;
  const time = localTime(shot.takenAt);
  const same = (tags: number[], text?: string): ValueField[] =>
    tags.flatMap((tag) => textField(tag, text));
  const fields: ValueField[] = [
    { tag: TAG.ExifVersion, type: "undefined", values: utf8("0232") },
    ...same([TAG.DateTimeOriginal, TAG.DateTimeDigitized], time?.dateTime),
    ...same([TAG.OffsetTime, TAG.OffsetTimeOriginal, TAG.OffsetTimeDigitized], time?.zone),
    ...same([TAG.SubSecTime, TAG.SubSecTimeOriginal, TAG.SubSecTimeDigitized], time?.fraction),
  ];
  if (exposureUs) fields.push(field(TAG.ExposureTime, "rational", exposureUs / 1e6));
  if (gain) {
    fields.push(field(TAG.ISOSpeedRatings, "short", clamp(Math.round(100 * gain), 1, 65_535)));
  }
  if (dioptres !== undefined) {
    fields.push(
      dioptres > 0
        ? field(TAG.SubjectDistance, "rational", 1 / dioptres)
        : { tag: TAG.SubjectDistance, type: "rational", values: [INFINITE_DISTANCE, 1] },
    );
  }
  return fields;
}

function localTime(date?: Date): { dateTime: string; fraction: string; zone: string } | undefined {
  if (!date || Number.isNaN(date.getTime())) return undefined;
  const offsetMinutes = -Math.round(date.getTimezoneOffset());
  const text = new Date(date.getTime() + offsetMinutes * 60_000).toISOString();
  const zone = new Date(Math.abs(offsetMinutes) * 60_000).toISOString().slice(11, 16);
  return {
    dateTime: `${text.slice(0, 10).replaceAll("-", ":")} ${text.slice(11, 19)}`,
    fraction: text.slice(20, 23),
    zone: `${offsetMinutes < 0 ? "-" : "+"}${zone}`,
  };
}
