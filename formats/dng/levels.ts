/** Black and white levels and noise, between DNG's terms and the 16-bit scale. */

import { mean } from "../../common/numbers.ts";
import { CHANNEL_OF_SITE, type RawEncoding } from "../raw_format.ts";
import type { ChannelLevels, NoiseProfile, RawDescription } from "../shot.ts";
import { damaged, type TiffDirectory } from "../tiff/read.ts";
import { TAG } from "../tiff/tags.ts";
import { field, type ValueField } from "../tiff/write.ts";

type Levels = Pick<RawDescription, "blackLevels" | "whiteLevel" | "noise">;

/**
 * DNG's variance is linear in the level, and our deviation is linear in its root. They are made to
 * agree at black and at this share of the range, which loses nothing on the way back.
 */
const MID_GREY = 0.18;

function signalRange({ blackLevels, whiteLevel }: Levels, bitDepth: number): number {
  return (whiteLevel ?? 2 ** 16 - 2 ** (16 - bitDepth)) - mean(blackLevels ?? [0]);
}

export function readLevels(raw: TiffDirectory, { order, bitDepth }: RawEncoding): Levels {
  const scale = 2 ** (16 - bitDepth);
  const white = raw.number(TAG.WhiteLevel);
  const whiteLevel = white ? Math.min(white, 2 ** bitDepth - 1) * scale : undefined;
  const sites = readSiteBlacks(raw);
  const blackLevels = sites &&
    CHANNEL_OF_SITE[order].map((site) =>
      Math.max(sites[site], 0) * scale
    ) as unknown as ChannelLevels;
  const highestBlack = Math.max(0, ...blackLevels ?? []);
  if (!(highestBlack < signalRange({ whiteLevel }, bitDepth))) {
    throw damaged("its black level is not below its white level");
  }

  const pairs = raw.numbers(TAG.NoiseProfile) ??
    raw.file.directories[0].numbers(TAG.NoiseProfile) ?? [];
  const [gain, floor] = pairs.length >= 6 ? pairs.slice(2) : pairs;
  const range = signalRange({ blackLevels, whiteLevel }, bitDepth);
  const constant = range * Math.sqrt(Math.max(floor, 0));
  const greyDeviation = range * Math.sqrt(gain * MID_GREY + floor);
  const noise = { constant, slope: (greyDeviation - constant) / Math.sqrt(range * MID_GREY) };
  return { blackLevels, whiteLevel, noise: gain > 0 && greyDeviation < range ? noise : undefined };
}

/** The mean black of each site, over the repeating pattern and the row and column offsets. */
function readSiteBlacks(raw: TiffDirectory): number[] | undefined {
  const tags = [TAG.BlackLevel, TAG.BlackLevelDeltaV, TAG.BlackLevelDeltaH];
  const found = tags.map((tag) => raw.numbers(tag));
  if (!found.some(Boolean)) return undefined;
  const [pattern, rowDeltas, columnDeltas] = found.map((values) => values ?? [0]);
  let [rows, columns] = raw.integers(TAG.BlackLevelRepeatDim) ?? [];
  if (rows * columns !== pattern.length) {
    [rows, columns] = pattern.length === 4 ? [2, 2] : [1, pattern.length];
  }
  // An odd period meets both parities equally often.
  const meets = (index: number, period: number, parity: number): boolean =>
    period % 2 === 1 || index % 2 === parity;
  const delta = (deltas: number[], parity: number): number =>
    deltas.length > 1 ? mean(deltas.filter((_, index) => index % 2 === parity)) : deltas[0];
  return [0, 1, 2, 3].map((site) => {
    const [y, x] = [site >> 1, site & 1];
    const levels = pattern.filter((_, at) =>
      meets(Math.floor(at / columns), rows, y) && meets(at % columns, columns, x)
    );
    return mean(levels) + delta(rowDeltas, y) + delta(columnDeltas, x);
  });
}

export function levelFields(levels: Levels, { order, bitDepth }: RawEncoding): ValueField[] {
  const { blackLevels, whiteLevel = Infinity, noise } = levels;
  const scale = 2 ** (16 - bitDepth);
  const fields = [
    field(TAG.WhiteLevel, "long", Math.min(Math.round(whiteLevel / scale), 2 ** bitDepth - 1)),
  ];
  if (blackLevels) {
    const blacks = order === "MONO"
      ? [mean(blackLevels)]
      : CHANNEL_OF_SITE[order].map((channel) => blackLevels[channel]);
    const side = Math.sqrt(blacks.length);
    fields.push(
      field(TAG.BlackLevelRepeatDim, "short", side, side),
      field(TAG.BlackLevel, "rational", ...blacks.map((level) => level / scale)),
    );
  }
  if (noise && noise.slope > 0) fields.push(noiseField(noise, signalRange(levels, bitDepth)));
  return fields;
}

function noiseField({ constant, slope }: NoiseProfile, range: number): ValueField {
  const floor = (Math.max(constant, 0) / range) ** 2;
  const greyVariance = ((constant + slope * Math.sqrt(range * MID_GREY)) / range) ** 2;
  return field(TAG.NoiseProfile, "double", (greyVariance - floor) / MID_GREY, floor);
}
