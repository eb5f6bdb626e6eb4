/**
 * Finds how a headerless file stores its samples, without knowing where its rows begin.
 *
 * Read rightly, neighbouring samples of one colour are alike. Read with the wrong packing, noisy
 * low bits land among the high ones, and the samples are rough. So short runs of bytes are unpacked
 * in every way, and the smoothest way wins. The user's way gets the benefit of the doubt: it may
 * compare samples at any small distance, so that fine stripes do not count against it.
 */

import { mean } from "../../../common/numbers.ts";
import { Workspace } from "../../../formats/kernels/workspace.ts";
import { rowUnpacker, sampleLayout } from "../../../formats/raw_samples.ts";
import { bytesOfPixels, type Excerpt, groupPixels, type Storage } from "./excerpts.ts";

const BYTES: Storage = { bitDepth: 8, packing: "none" };
const PACKED: readonly Storage[] = [
  { bitDepth: 10, packing: "csi2" },
  { bitDepth: 12, packing: "csi2" },
  { bitDepth: 14, packing: "csi2" },
  { bitDepth: 16, packing: "comp1" },
];
const RUN_COUNT = 48;
const RUN_PIXELS = 64;
const RUN_BYTES = 2 * RUN_PIXELS + 8;
/** So much of each excerpt is searched for the highest bit in use. */
const DEPTH_BYTES = 1 << 16;
const SAME_COLOUR = [2];
const ANY_SMALL_DISTANCE = [2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24];
/** As a share of the full scale. Samples as smooth as this are believed. */
const SMOOTH = 0.012;
/** Samples as rough as this are no picture, however much rougher the other ways are. */
const ROUGH = 0.06;
/** Another way of reading must be this many times smoother. */
const CLEARLY = 2.5;
/** Hot pixels and embedded data may break a rule this often. */
const STRAY_SHARE = 0.001;

export function isWords({ bitDepth, packing }: Storage): boolean {
  return packing === "none" && bitDepth > 8;
}

function shortRuns(excerpts: readonly Excerpt[]): Uint8Array[] {
  return excerpts.flatMap(({ bytes }) => {
    const length = Math.min(RUN_COUNT / excerpts.length, Math.floor(bytes.length / RUN_BYTES));
    return Array.from({ length }, (_, index) => {
      // The square keeps the runs from all falling in one column.
      const place = (index + index ** 2 * 0.618 % 1) / length;
      const start = 2 * Math.floor(place * (bytes.length - RUN_BYTES) / 2);
      return bytes.subarray(start, start + RUN_BYTES);
    });
  });
}

function meanStep(samples: Uint16Array, distance: number): number {
  let total = 0;
  for (let at = distance; at < samples.length; at++) {
    total += Math.abs(samples[at] - samples[at - distance]);
  }
  return total / (samples.length - distance);
}

/** The mean step between samples as a share of the full scale, wherever a run's groups begin. */
function roughness(runs: Uint8Array[], storage: Storage, distances: readonly number[]): number {
  const bits = isWords(storage) ? 16 : storage.bitDepth;
  const unpack = rowUnpacker(new Workspace(), sampleLayout(storage), bits, RUN_PIXELS);
  const starts = storage.packing === "none" ? 1 : bytesOfPixels(storage, groupPixels(storage));
  const length = bytesOfPixels(storage, RUN_PIXELS);
  const steps = runs.map((run) => {
    let least = Infinity;
    for (let start = 0; start < starts; start++) {
      const samples = unpack(run.subarray(start, start + length));
      for (const distance of distances) least = Math.min(least, meanStep(samples, distance));
    }
    return least;
  });
  // The roughest runs are those that cross an edge or the end of a row.
  const kept = steps.sort((a, b) => a - b).slice(0, Math.ceil(0.8 * steps.length));
  return mean(kept) / 2 ** storage.bitDepth;
}

/** The share of the 16-bit words in some rows that need more than `bitDepth` bits. */
export function shareAbove(rows: readonly Uint8Array[], bitDepth: number): number {
  let [seen, above] = [0, 0];
  for (const row of rows) {
    for (let at = 1; at < row.length; at += 2, seen++) if (row[at] >> (bitDepth - 8)) above++;
  }
  return above > STRAY_SHARE * seen ? above / seen : 0;
}

/** The least usual depth that holds the 16-bit words in some rows. */
export function depthOfWords(rows: readonly Uint8Array[]): number {
  return [10, 12, 14].find((bitDepth) => shareAbove(rows, bitDepth) === 0) ?? 16;
}

/**
 * Bytes that are read as words make a smooth picture too. But in real words, a small step of the
 * high byte comes with any step of the low byte, whereas here both steps are small.
 */
function areBytesInPairs(runs: Uint8Array[]): boolean {
  let [stepCount, smallCount, mirroredCount] = [0, 0, 0];
  for (const run of runs) {
    for (let at = 4; at + 1 < run.length; at += 2) {
      const [low, high] = [run[at] - run[at - 4], run[at + 1] - run[at - 3]];
      if (high === 0 || Math.abs(high) > 8) continue;
      stepCount++;
      if (Math.abs(low) <= 8) smallCount++;
      if (low === 0 || low === high) mirroredCount++;
    }
  }
  // Eight bits that were widened to 16 have a low byte of zero, or a copy of the high one.
  return stepCount >= 100 && smallCount > 0.6 * stepCount && mirroredCount < 0.9 * stepCount;
}

/** Words that are dark, or have unused low bits, are smooth however they are read. */
function haveMarksOfWords(runs: Uint8Array[], isPacked: boolean): boolean {
  let [count, lowSteps, highSteps, zeroCount, lowBits, highBits] = [0, 0, 0, 0, 0, 0];
  for (const run of runs) {
    for (let at = 4; at + 1 < run.length; at += 2, count++) {
      lowBits |= run[at];
      highBits |= run[at + 1];
      if (run[at] !== run[at - 4]) lowSteps++;
      if (run[at + 1] !== run[at - 3]) highSteps++;
      if (run[at] === 0) zeroCount++;
    }
  }
  const hasNoise = lowSteps > 0.4 * count;
  // A Pi 5 puts the sensor's bits at the top of each word.
  const shifted = runs.filter((run) =>
    run.every((byte, at) => at % 2 === 1 || byte % 4 === 0) && run.some((byte) => byte % 4 !== 0)
  );
  if (hasNoise && shifted.length > 0.7 * runs.length) return true;
  const isDark = hasNoise && zeroCount < 0.4 * count;
  if (isPacked) return isDark && highBits < 0x40 && highSteps < 0.7 * lowSteps;
  // Single bytes could be stripes one pixel wide, so more is asked of them.
  const isTenBits = highBits < 4 && (highBits > 0 || lowBits < 0x80) && highSteps < 0.1 * lowSteps;
  return isDark && isTenBits || haveCarries(runs);
}

/** In words, a low byte that wraps around moves the high byte by one in the other direction. */
function haveCarries(runs: Uint8Array[]): boolean {
  let [wrapCount, carryCount] = [0, 0];
  for (const run of runs) {
    for (let at = 4; at + 1 < run.length; at += 2) {
      const low = run[at] - run[at - 4];
      if (Math.abs(low) <= 128) continue;
      wrapCount++;
      if (run[at + 1] - run[at - 3] === -Math.sign(low)) carryCount++;
    }
  }
  return wrapCount >= 10 && carryCount > 0.6 * wrapCount;
}

/** Whether the file's words are smooth only with their bytes exchanged. */
export function hasSwappedBytes(excerpts: readonly Excerpt[]): boolean {
  const runs = shortRuns(excerpts);
  if (runs.length === 0) return false;
  const swapped = runs.map((run) => run.map((_, at) => run[at ^ 1]));
  const own = roughness(runs, { bitDepth: 16, packing: "none" }, ANY_SMALL_DISTANCE);
  const words: Storage = { bitDepth: depthOfWords(swapped), packing: "none" };
  return own > SMOOTH && CLEARLY * roughness(swapped, words, SAME_COLOUR) < own;
}

/** The way that the samples are stored, if it is clearly not `given`. Depth alone is not judged. */
export function otherStorage(excerpts: readonly Excerpt[], given: Storage): Storage | undefined {
  const runs = shortRuns(excerpts);
  if (runs.length < 8) return undefined;
  const bitDepth = depthOfWords(excerpts.map(({ bytes }) => bytes.subarray(0, DEPTH_BYTES)));
  const words: Storage = { bitDepth, packing: "none" };
  const isPacked = given.packing !== "none";
  if (!isWords(given) && haveMarksOfWords(runs, isPacked)) return words;
  // Nothing else leaves the top bits of every other byte unused.
  if (isWords(given) && words.bitDepth < 16) return areBytesInPairs(runs) ? BYTES : undefined;

  const own = roughness(runs, isWords(given) ? words : given, ANY_SMALL_DISTANCE);
  // Plain samples that are read as packed ones stay smooth from group to group, but not within one.
  const withinGroups = isPacked ? roughness(runs, given, SAME_COLOUR) : 0;
  const limit = Math.max(
    own > SMOOTH ? own / CLEARLY : 0,
    withinGroups > SMOOTH ? Math.min(withinGroups / CLEARLY, 1.5 * own) : 0,
  );
  const [best] = (limit > 0 ? [...PACKED, BYTES, words] : [])
    .map((storage) => ({ storage, value: roughness(runs, storage, SAME_COLOUR) }))
    .filter(({ value }) => value < Math.min(limit, ROUGH))
    .sort((a, b) => a.value - b.value);
  const found = best?.storage ?? given;
  if (isWords(found) && areBytesInPairs(runs)) return given.bitDepth === 8 ? undefined : BYTES;
  const isSame = isWords(found) && isWords(given) ||
    found.packing === given.packing && found.bitDepth === given.bitDepth;
  return isSame ? undefined : found;
}
