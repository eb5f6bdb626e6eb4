/**
 * Checks a headerless file against the format that the user gave, and finds the likely one.
 *
 * Nothing in such a file states its layout, so it is judged by whether it looks like a picture:
 * first how samples are stored, then how long rows are, then how many bits are in use. The given
 * format stands unless another is clearly better. The colour order cannot be told, and is kept.
 */

import type { Size } from "../../../common/geometry.ts";
import { roundUp } from "../../../common/numbers.ts";
import { MAX_FRAME_SIDE, type RawFormat } from "../../../formats/raw_format.ts";
import { bytesOfPixels, type Excerpt, pixelsInBytes, rowRuns, type Storage } from "./excerpts.ts";
import { depthOfWords, isWords, otherStorage } from "./storage.ts";
import { StrideTrials } from "./stride.ts";

/** Drivers pad rows to a multiple of one of these. */
const ALIGNMENTS_BYTES = [16, 32, 64, 128, 256];
const MIN_WIDTH = 32;
const MIN_ROWS = 16;
/** The true stride is sought within this factor of the given one. */
const STRIDE_REACH = 5;
/** The logarithm of how far a shape may be from 3:2. This spans 1:1 to about 9:4. */
const USUAL_ODDNESS = 0.42;
const SAMPLED_ROWS = 64;
/** On the 16-bit scale, a little under the lowest black level of a Pi's sensors, the OV5647's. */
const LEAST_BLACK_LEVEL = 900;
/** A little under the black levels of all the others. */
const USUAL_BLACK_LEVEL = 3000;

/** The strides that drivers give rows of this width, the unpadded one first. */
export function usualStrides(storage: Storage, width: number): number[] {
  const least = bytesOfPixels(storage, width);
  return [...new Set([least, ...ALIGNMENTS_BYTES.map((bytes) => roundUp(least, bytes))])];
}

function dividingStrides(fileBytes: number, storage: Storage, nearBytes: number): number[] {
  const least = Math.max(bytesOfPixels(storage, MIN_WIDTH), Math.floor(nearBytes / STRIDE_REACH));
  const most = Math.min(
    bytesOfPixels(storage, MAX_FRAME_SIDE),
    STRIDE_REACH * nearBytes,
    fileBytes / MIN_ROWS,
  );
  const strides = [];
  for (let stride = least; stride <= most; stride++) {
    if (fileBytes % stride === 0 && !(isWords(storage) && stride % 2)) strides.push(stride);
  }
  return strides;
}

/** The given height if it suits the width, or else the one that makes frames of a usual shape. */
function likelyHeight(rows: number, width: number, size: Size): number {
  const given = size.height;
  const oddness = (height: number): number => Math.abs(Math.log(width / height / 1.5));
  if (!Number.isInteger(rows) || rows % given === 0 && oddness(given) < USUAL_ODDNESS) return given;
  // A sensor's binned modes have the shape of its full one.
  const scaled = given * width / size.width;
  if (Number.isInteger(scaled) && rows % scaled === 0 && oddness(scaled) < USUAL_ODDNESS) {
    return scaled;
  }
  let best = given;
  for (let height = 2, least = Infinity; height <= Math.min(rows, MAX_FRAME_SIDE); height++) {
    if (rows % height === 0 && oddness(height) < least) [best, least] = [height, oddness(height)];
  }
  return best;
}

/** The parts of some rows that hold samples. */
export function sampleRows(excerpts: readonly Excerpt[], format: RawFormat): Uint8Array[] {
  return rowRuns(excerpts, format.strideBytes, 1, SAMPLED_ROWS)
    .map((row) => row.subarray(0, bytesOfPixels(format, format.width)));
}

/**
 * A depth that is too great only makes the picture dark, as a short exposure does. So the lesser
 * depth must be shown by a picture that clips at its top, or that is darker than a sensor's black.
 */
function isShallower(rows: Uint8Array[], given: number, used: number): boolean {
  const samples = Uint16Array.from(
    rows.flatMap((row) =>
      Array.from({ length: row.length >> 4 }, (_, at) => row[14 * at] | row[14 * at + 1] << 8)
    ),
  ).sort();
  const [darkest, brightest] = [0.02, 0.998].map((share) =>
    samples[Math.floor(share * samples.length)]
  );
  if (brightest === 2 ** used - 1) return true;
  // The OV5647 has 10 bits, so its black level is met only where a Pi 5 has widened them to 16.
  const isNearlyFull = brightest > 0.6 * 2 ** used;
  const leastBlack = given === 16
    ? LEAST_BLACK_LEVEL
    : isNearlyFull
    ? USUAL_BLACK_LEVEL
    : 2 * LEAST_BLACK_LEVEL;
  if (darkest * 2 ** (16 - given) >= leastBlack) return false;
  const hasBlackLevel = darkest * 2 ** (16 - used) >= LEAST_BLACK_LEVEL;
  return hasBlackLevel && brightest > 2 ** used / 4 ||
    given - used >= 4 && brightest > 2 ** used / 2;
}

function likelyStride(
  trials: StrideTrials,
  fileBytes: number,
  given: RawFormat,
  isStorageGiven: boolean,
): number {
  const { storage } = trials;
  const least = bytesOfPixels(storage, given.width);
  const usual = usualStrides(storage, given.width);
  const fitting = usual.filter((stride) => fileBytes % (stride * given.height) === 0);
  const start = isStorageGiven && fileBytes % given.strideBytes === 0
    ? given.strideBytes
    : fitting[0] ?? given.strideBytes;
  if (trials.paddingBytes(start) === 0) {
    const padded = usual.find((stride) => stride > least && trials.paddingBytes(stride) > 0);
    if (padded) return padded;
  }
  const candidates = [...new Set([...usual, ...dividingStrides(fileBytes, storage, start)])];
  const width = Math.min(given.width, pixelsInBytes(storage, start));
  return trials.betterThan(start, width, candidates) ?? start;
}

/** The format that the file seems to have, which is equal to `given` if nothing speaks against it. */
export function likelyFormat(
  excerpts: readonly Excerpt[],
  fileBytes: number,
  given: RawFormat,
): RawFormat {
  const other = otherStorage(excerpts, given);
  const { bitDepth, packing } = other ?? given;
  const storage = { packing, bitDepth: isWords({ bitDepth, packing }) ? 16 : bitDepth };
  const trials = new StrideTrials(excerpts, storage);
  const strideBytes = likelyStride(trials, fileBytes, given, !other);
  const format = { ...given, bitDepth, packing, strideBytes };

  // A user may ask for less than a row's width, but only by giving the stride.
  const isAsGiven = !other && strideBytes === given.strideBytes;
  const usedBytes = strideBytes - trials.paddingBytes(strideBytes);
  // The last byte of a dark row may be zero too.
  const widest = pixelsInBytes(storage, Math.min(usedBytes + 1, strideBytes));
  const isPadded = ALIGNMENTS_BYTES.some((bytes) => roundUp(usedBytes, bytes) === strideBytes);
  const isTooWide = given.width > widest + (isAsGiven ? 3 : 0) && (isPadded || !isAsGiven);
  const isUsual = usualStrides(storage, given.width).includes(strideBytes);
  if (widest >= MIN_WIDTH && (isTooWide || !isAsGiven && !isUsual)) format.width = widest;
  if (bytesOfPixels(format, format.width) > strideBytes) return given;
  if (!isAsGiven && (format.width !== given.width || fileBytes / strideBytes % given.height)) {
    format.height = likelyHeight(fileBytes / strideBytes, format.width, given);
  }

  if (isWords(format)) {
    const rows = sampleRows(excerpts, format);
    const used = depthOfWords(rows);
    const isWrong = used > bitDepth || used < bitDepth && isShallower(rows, bitDepth, used) &&
        trials.showsPicture(strideBytes, format.width);
    if (other || isWrong) format.bitDepth = used;
  }
  return format;
}
