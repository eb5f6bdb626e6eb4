/** Reads the `IFD.Tag=value` of `--exif`. */

import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { concatenate, utf8 } from "../bytes.ts";
import { isRational } from "../tiff/field_types.ts";
import { toFraction, type ValueField } from "../tiff/write.ts";
import { TAG } from "../tiff/tags.ts";
import { parseDate } from "./parse_date.ts";
import { EXIF_TAGS, type ExifDirectory, type NumberKind, type TagDefinition } from "./tag_table.ts";

/** A field that the user asked for, and the directory that it goes in. */
export interface ExifTag extends ValueField {
  directory: ExifDirectory;
}

type Value = Omit<ValueField, "tag">;
type Refuse = (wanted: string) => never;

/** All of EXIF, thumbnail included, must fit in 64 kB. */
const MAX_VALUE_BYTES = 32_000;
const DIRECTORIES = ["IFD0", "IFD1", "EXIF", "EINT", "GPS"];
const LARGEST = {
  byte: 255,
  undefined: 255,
  short: 65_535,
  long: 2 ** 32 - 1,
  rational: 2 ** 32 - 1,
  srational: 2 ** 31 - 1,
};

/** For each date, the tags that hold its zone and its fraction of a second. */
const DATE_COMPANIONS: Record<number, [zone: number, fraction: number]> = {
  [TAG.DateTime]: [TAG.OffsetTime, TAG.SubSecTime],
  [TAG.DateTimeOriginal]: [TAG.OffsetTimeOriginal, TAG.SubSecTimeOriginal],
  [TAG.DateTimeDigitized]: [TAG.OffsetTimeDigitized, TAG.SubSecTimeDigitized],
};

/** Of two tags that are the same the later counts, so those that a date only implies come first. */
export function parseExifTags(texts: readonly string[], onNotice: NoticeHandler): ExifTag[] {
  const each = texts.map((text) => parseExifTag(text, onNotice));
  return [...each.flatMap((tags) => tags.slice(1)), ...each.flatMap((tags) => tags.slice(0, 1))];
}

function ascii(text: string): Value {
  return { type: "ascii", values: utf8(`${text}\0`) };
}

function impliedByDate(
  tag: number,
  name: string,
  text: string,
  onNotice: NoticeHandler,
): ExifTag[] {
  const date = parseDate(text);
  if (!date) {
    onNotice(
      `EXIF tag ${name} is stored as given, but ${
        quoted(text)
      } is no date like 2025:03:31 11:39:31`,
    );
  }
  const [zone, fraction] = DATE_COMPANIONS[tag];
  return ([[zone, date?.zone], [fraction, date?.fraction]] as const)
    .flatMap(([tag, part]) => part ? { directory: "EXIF", tag, ...ascii(part) } : []);
}

/**
 * Gives the tag, and then any that it implies. It goes in the directory that the standard gives it,
 * whichever is named, since readers look nowhere else; but IFD1, the thumbnail's, may hold IFD0's
 * tags. An unknown tag is only a notice.
 */
function parseExifTag(text: string, onNotice: NoticeHandler): ExifTag[] {
  const [, prefix, name, valueText] = /^\s*(\w+)\.(\w+)\s*=(.*)$/s.exec(text) ?? [];
  if (!DIRECTORIES.includes(prefix?.toUpperCase())) {
    throw new CamtoolError(
      "usage",
      `EXIF tag ${quoted(text)} is not IFD.Tag=value, as in IFD0.Artist=Ann. ` +
        `IFD is one of ${DIRECTORIES.join(", ")}`,
    );
  }
  for (const [home, definitions] of Object.entries(EXIF_TAGS)) {
    const definition = definitions.find(([names]) =>
      names.toLowerCase().split("|").includes(name.toLowerCase())
    );
    if (!definition) continue;
    const refuse: Refuse = (wanted) => {
      throw new CamtoolError("usage", `EXIF tag ${name} needs ${wanted}, not ${quoted(valueText)}`);
    };
    const value = parseValue(definition, valueText, refuse);
    if (value.values.length > MAX_VALUE_BYTES) refuse(`at most ${MAX_VALUE_BYTES} bytes`);
    const directory = home === "IFD0" && prefix.toUpperCase() === "IFD1" ? "IFD1" : home;
    const [, tag, kind] = definition;
    const implied = kind === "date" ? impliedByDate(tag, name, valueText, onNotice) : [];
    return [{ directory: directory as ExifDirectory, tag, ...value }, ...implied];
  }
  onNotice(`EXIF tag ${name} is not one that can be set, and is left out`);
  return [];
}

function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

function parseValue(definition: TagDefinition, text: string, refuse: Refuse): Value {
  switch (definition[2]) {
    case "ascii":
      return ascii(text);
    case "letter": {
      const letters = [...definition[3]];
      const letter = text.trim().toUpperCase();
      return letters.includes(letter) ? ascii(letter) : refuse(letters.join(" or "));
    }
    case "date":
      return ascii(parseDate(text)?.dateTime ?? text);
    case "comment": {
      const isAscii = utf8(text).length === text.length;
      const parts = isAscii ? [utf8(`ASCII\0\0\0${text}`)] : [utf8("UNICODE\0"), utf16(text)];
      return { type: "undefined", values: concatenate(parts) };
    }
    case "utf16":
      return { type: "byte", values: utf16(`${text}\0`) };
    case "bytes":
      return { type: "undefined", values: text ? utf8(text) : refuse("some text") };
    case "sexagesimal":
      return parseSexagesimal(text, refuse);
    default:
      return parseNumbers(text, definition[2], definition[3], refuse);
  }
}

function utf16(text: string): Uint8Array {
  return new Uint8Array(Uint16Array.from(text.split(""), (unit) => unit.charCodeAt(0)).buffer);
}

/** Degrees or hours, minutes and seconds; or one decimal number to split into them. */
function parseSexagesimal(text: string, refuse: Refuse): Value {
  const { values } = parseNumbers(
    text.replaceAll(":", ","),
    "rational",
    [1, 3],
    () =>
      refuse(
        "three numbers, as in 51/1,30/1,26/1, or one decimal, with no sign (its Ref tag has that)",
      ),
  );
  if (values.length > 2) return { type: "rational", values };
  const ticks = Math.round(values[0] / values[1] * 3600e4);
  const [whole, minutes] = [Math.floor(ticks / 3600e4), Math.floor(ticks / 60e4) % 60];
  return { type: "rational", values: [whole, 1, minutes, 1, ticks % 60e4, 1e4] };
}

function parseNumbers(
  text: string,
  type: NumberKind,
  counts: readonly number[],
  refuse: Refuse,
): Value {
  const largest = LARGEST[type];
  const least = type === "srational" ? -largest : 0;
  const noun = counts.at(-1) === 1 ? "number" : "numbers";
  const wanted = isRational(type)
    ? `${counts.join(" or ")} ${least < 0 ? "" : "unsigned "}${noun}, such as 2.8 or 28/10`
    : `${counts.join(" or ")} whole ${noun} from 0 to ${largest}`;
  const items = text.trim().split(type === "byte" ? /\s*[,.\s]\s*/ : /\s*[,\s]\s*/);
  if (!counts.includes(items.length)) refuse(wanted);
  const values = items.flatMap((item) => {
    if (!isRational(type)) return /^\d+$/.test(item) ? [Number(item)] : refuse(wanted);
    if (/^[+-]?\d+\/0*[1-9]\d*$/.test(item)) return item.split("/").map(Number);
    const isDecimal = /^[+-]?(\d+\.?\d*|\.\d+)$/.test(item) && Math.abs(Number(item)) < 2 ** 31;
    return isDecimal ? toFraction(Number(item)) : refuse(wanted);
  });
  if (values.some((value) => value < least || value > largest)) refuse(wanted);
  return { type, values };
}
