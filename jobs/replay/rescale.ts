/** Makes a raw frame look as if it had been exposed more or less. */

import { evaluate, invertCurve } from "../../algorithms/curve.ts";
import { clamp } from "../../common/numbers.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { ChannelLevels } from "../../formats/shot.ts";
import type { Curve } from "../../isp/statistics.ts";
import type { Doubt } from "./run.ts";

/** Where a sample counts as clipped, as a share of white. */
const CLIPPED_LEVEL = 0.99;
/** A guess at how far over white a clipped sample was, so that a small cut leaves it clipped. */
const OVERSHOOT = 1.5;
/** The stock constraints look at the brightest 2% of a frame. */
const DOUBTFUL_CLIPPING = { share: 0.01, factor: 0.9 };
const DOUBTFUL_LIFT = { mean: 0.03, factor: 4 };
/** Odd, so that the survey meets each colour. */
const SURVEY_STEP = 61;

/** Levels are on the 16-bit scale. The samples must be unpacked, in rows without padding. */
export interface ExposureScaling {
  format: RawFormat;
  factor: number;
  blackLevels: ChannelLevels;
  whiteLevel?: number;
  decompand?: Curve;
}

function samplesOf(bytes: Uint8Array, format: RawFormat): Uint8Array | Uint16Array {
  if (format.bitDepth <= 8) return bytes;
  return new Uint16Array(bytes.buffer, bytes.byteOffset, format.width * format.height);
}

function codesOf(
  { format, whiteLevel = Infinity }: ExposureScaling,
): { unit: number; white: number } {
  const unit = 2 ** (16 - format.bitDepth);
  return { unit, white: Math.min(2 ** format.bitDepth - 1, Math.floor(whiteLevel / unit)) };
}

function tableFor(scaling: ExposureScaling, black: number): Uint16Array {
  const { format, factor, decompand } = scaling;
  const { unit, white } = codesOf(scaling);
  const compand = decompand && invertCurve(decompand);
  const table = new Uint16Array(2 ** format.bitDepth);
  for (let code = 0; code < table.length; code++) {
    const linear = decompand ? evaluate(decompand, code * unit) : code * unit;
    const isClipped = code >= CLIPPED_LEVEL * white;
    const scaled = black + (linear - black) * factor * (isClipped ? OVERSHOOT : 1);
    const result = Math.round((compand ? evaluate(compand, scaled) : scaled) / unit);
    table[code] = clamp(result, 0, white);
  }
  return table;
}

/** Two samples to a word halves the loads and stores. */
function mapPairs(
  from: Int32Array,
  to: Int32Array,
  start: number,
  end: number,
  even: Uint16Array,
  odd: Uint16Array,
): void {
  for (let at = start; at < end; at++) {
    const pair = from[at];
    to[at] = even[pair & 0xffff] | odd[pair >>> 16] << 16;
  }
}

export function rescale(from: Uint8Array, to: Uint8Array, scaling: ExposureScaling): void {
  if (scaling.factor === 1) return to.set(from);
  const { format, blackLevels } = scaling;
  const { width, height, order } = format;
  const tables = new Map(
    [...new Set(blackLevels)].map((black) => [black, tableFor(scaling, black)]),
  );
  const red = order.indexOf("R");
  const tableAt = (site: number): Uint16Array => tables.get(blackLevels[red < 0 ? 1 : site ^ red])!;
  const inPairs = format.bitDepth > 8 && width % 2 === 0;
  const pairsOf = (bytes: Uint8Array): Int32Array =>
    new Int32Array(bytes.buffer, bytes.byteOffset, inPairs ? width * height / 2 : 0);
  const [source, target] = [samplesOf(from, format), samplesOf(to, format)];
  const [sourcePairs, targetPairs] = [pairsOf(from), pairsOf(to)];
  for (let y = 0; y < height; y++) {
    const [even, odd] = [tableAt(2 * (y & 1)), tableAt(2 * (y & 1) + 1)];
    const start = y * width;
    if (inPairs) mapPairs(sourcePairs, targetPairs, start >> 1, (start + width) >> 1, even, odd);
    else {
      for (let x = 0; x < width; x++) target[start + x] = (x & 1 ? odd : even)[source[start + x]];
    }
  }
}

/** What makes the rescaling of these samples unreliable, if anything does. */
export function doubtAbout(bytes: Uint8Array, scaling: ExposureScaling): Doubt | undefined {
  const { format, factor, blackLevels } = scaling;
  if (factor >= DOUBTFUL_CLIPPING.factor && factor <= DOUBTFUL_LIFT.factor) return undefined;
  const { unit, white } = codesOf(scaling);
  const samples = samplesOf(bytes, format);
  let [count, clipped, sum] = [0, 0, 0];
  for (let at = 0; at < samples.length; at += SURVEY_STEP, count++) {
    sum += samples[at];
    if (samples[at] >= CLIPPED_LEVEL * white) clipped++;
  }
  if (factor < 1) return clipped / count > DOUBTFUL_CLIPPING.share ? "clipping" : undefined;
  const black = blackLevels[1] / unit;
  return (sum / count - black) / (white - black) < DOUBTFUL_LIFT.mean ? "lift" : undefined;
}
