/** Frame metadata as text, laid out as rpicam-apps writes it. */

import { type Metadata, toJson } from "../../camera/metadata.ts";

export type MetadataFormat = "json" | "jsonl" | "txt";

const WHOLE_NUMBER_KEYS =
  /^(Sequence|RequestId|Iris|Zoom|ExposureTime|FrameDuration|ColourTemperature|SensorBlackLevels|FocusFoM|Sync\w+|\w+(State|Mode|Channel))$/;

function valueText(key: string, value: unknown, quotesText: boolean): string {
  if (Array.isArray(value)) {
    return `[ ${value.map((item) => valueText(key, item, true)).join(", ")} ]`;
  }
  // A plug-in's keys have a dot, and its numbers may be of any size.
  if (typeof value === "number" && key.includes(".")) return toJson(value);
  if (typeof value === "number") return value.toFixed(WHOLE_NUMBER_KEYS.test(key) ? 0 : 6);
  return typeof value === "string" && !quotesText ? value : toJson(value);
}

/** One frame's record, without the line break after it. */
export function metadataText(metadata: Metadata, format: MetadataFormat): string {
  const entries = Object.entries(metadata).filter(([, value]) => value !== undefined);
  if (format === "txt") {
    return entries.map(([key, value]) => `${key}=${valueText(key, value, false)}\n`).join("");
  }
  const members = entries.map(([key, value]) => `${toJson(key)}: ${valueText(key, value, true)}`);
  return format === "json" ? `{\n    ${members.join(",\n    ")}\n}` : `{${members.join(", ")}}`;
}
