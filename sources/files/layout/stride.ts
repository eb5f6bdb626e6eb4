/**
 * Finds how long a headerless file's rows are.
 *
 * With the right stride, an edge in one row is found at the same place two rows below, where the
 * colours repeat. So each row is reduced to its slopes, and these are correlated. The strides tried
 * are those that divide the file, and the padded ones that drivers use. A dark or flat frame has no
 * edges, and gives no verdict that way, but its padding still shows as columns of one value.
 */

import { mean, sum } from "../../../common/numbers.ts";
import { Workspace } from "../../../formats/kernels/workspace.ts";
import { rowUnpacker, sampleLayout } from "../../../formats/raw_samples.ts";
import { bytesOfPixels, type Excerpt, pixelsInBytes, rowRuns, type Storage } from "./excerpts.ts";

/** Pixels are summed in blocks of these widths: one for sharp scenes and one for soft ones. */
const BLOCK_WIDTHS = [4, 32];
const MIN_BLOCKS = 8;
const FEW_PAIRS = 12;
const MANY_PAIRS = 48;
const FINALIST_COUNT = 4;
/** Rows that correlate this well show a picture. */
const ALIGNED = 0.4;
/** In pixels along a row, of stripes that are recognised as such. */
const LONGEST_PERIOD = 512;
/** Drivers add less than this to a row. */
const MAX_PADDING_BYTES = 256;
const MIN_PADDING_BYTES = 4;

/** The samples of `width` pixels at two places, which are compared. */
interface Pairing {
  storage: Storage;
  width: number;
  pairs: (readonly [Uint8Array, Uint8Array])[];
}

interface Trial {
  stride: number;
  /** As `likeness` gives them. */
  values: number[];
}

function slopes(samples: Uint16Array, blockWidth: number, shift = 0): Float32Array {
  const result = new Float32Array(
    Math.max(Math.floor((samples.length - shift) / blockWidth) - 1, 0),
  );
  for (let block = -1, at = shift, before = 0; block < result.length; block++) {
    let total = 0;
    for (const end = at + blockWidth; at < end; at++) total += samples[at];
    if (block >= 0) result[block] = total - before;
    before = total;
  }
  return result;
}

/** Over the length of the shorter, and 0 where either is constant. */
function correlation(first: Float32Array, second: Float32Array): number {
  const count = Math.min(first.length, second.length);
  let [a, b, aa, bb, ab] = [0, 0, 0, 0, 0];
  for (let at = 0; at < count; at++) {
    a += first[at];
    b += second[at];
    aa += first[at] * first[at];
    bb += second[at] * second[at];
    ab += first[at] * second[at];
  }
  const spread = (count * aa - a * a) * (count * bb - b * b);
  return spread > 0 ? (count * ab - a * b) / Math.sqrt(spread) : 0;
}

function unpacker({ storage, width }: Pairing): (bytes: Uint8Array) => Uint16Array {
  const unpack = rowUnpacker(new Workspace(), sampleLayout(storage), storage.bitDepth, width);
  const length = bytesOfPixels(storage, width);
  return (bytes) => unpack(bytes.subarray(0, length));
}

/** The mean correlation for each of `BLOCK_WIDTHS`, less what chance could give. */
function likeness(pairing: Pairing): number[] {
  const unpack = unpacker(pairing);
  const reduce = (bytes: Uint8Array): Float32Array[] => {
    const samples = unpack(bytes);
    return BLOCK_WIDTHS.map((blockWidth) => slopes(samples, blockWidth));
  };
  const reduced = pairing.pairs.map((pair) => pair.map(reduce));
  return BLOCK_WIDTHS.map((blockWidth, scale) => {
    const blocks = pairing.width / blockWidth;
    if (blocks < MIN_BLOCKS || reduced.length === 0) return 0;
    const value = mean(reduced.map(([first, second]) => correlation(first[scale], second[scale])));
    return Math.max(value - 2 / Math.sqrt(blocks * reduced.length), 0);
  });
}

/** Whether rows match as well when one is moved sideways, as those of slanted stripes do. */
function isPeriodic(pairing: Pairing, maxShift = Infinity): boolean {
  const width = Math.min(pairing.width, 2 * LONGEST_PERIOD);
  const unpack = unpacker({ ...pairing, width });
  const step = Math.ceil(pairing.pairs.length / FEW_PAIRS);
  const rows = pairing.pairs.filter((_, index) => index % step === 0).map(([first, second]) =>
    [slopes(unpack(first), 4), unpack(second).slice()] as const
  );
  const at = (shift: number): number =>
    mean(rows.map(([first, second]) => correlation(first, slopes(second, 4, shift))));
  const peak = at(0);
  let hasFallen = false;
  for (let shift = 2; shift <= Math.min(maxShift, width / 2); shift += 2) {
    const value = at(shift);
    if (hasFallen && value > 0.8 * peak) return true;
    hasFallen ||= value < 0.5 * peak;
  }
  return false;
}

/** Real rows are never exact copies, but those of a drawn or tiled test picture may be. */
function areCopies({ storage, width, pairs }: Pairing): boolean {
  const length = bytesOfPixels(storage, width);
  const copies = pairs.filter(([first, second]) =>
    first.subarray(0, length).every((byte, at) => byte === second[at])
  );
  return copies.length > pairs.length / 3;
}

/** Tries strides on the excerpts of one file, whose way of storing samples is known. */
export class StrideTrials {
  constructor(readonly excerpts: readonly Excerpt[], readonly storage: Storage) {}

  /** Whether rows of this stride show a picture, rather than noise or nothing. */
  showsPicture(strideBytes: number, width: number): boolean {
    return Math.max(...likeness(this.#pairing(strideBytes, MANY_PAIRS, 2, width))) > ALIGNED;
  }

  /** The stride among `candidates` whose rows are clearly better aligned than the given ones. */
  betterThan(given: number, width: number, candidates: readonly number[]): number | undefined {
    const own = likeness(this.#pairing(given, MANY_PAIRS, 2, width));
    if (own[0] > ALIGNED || this.paddingBytes(given) > 0) return this.#relatedStride(given);
    // The seams and padding inside a longer row would match too, so they are kept out of it.
    const pairingOf = (stride: number, count: number): Pairing =>
      2 * stride % given === 0
        ? this.#pairing(given, count, 2 * stride / given, width)
        : this.#pairing(stride, count, 2, Math.min(width, pixelsInBytes(this.storage, stride)));
    const ranked = (strides: readonly number[], count: number): Trial[] =>
      strides.map((stride) => ({ stride, values: likeness(pairingOf(stride, count)) }))
        .sort((a, b) => sum(b.values) - sum(a.values));
    // Half the stride would only compare adjacent rows, which is no evidence against them.
    const rivals = candidates.filter((stride) => 2 * stride !== given);
    const finalists = ranked(rivals, FEW_PAIRS).slice(0, FINALIST_COUNT);
    const [best] = ranked(finalists.map(({ stride }) => stride), MANY_PAIRS);
    const isClear = best?.values.some((value, scale) =>
      value > ALIGNED && value > 2.5 * own[scale]
    );
    if (!isClear || sum(best.values) < sum(own)) return this.#relatedStride(given);
    if (isPeriodic(pairingOf(best.stride, FEW_PAIRS))) return undefined;
    // A multiple of the true stride does about as well as that does.
    const [{ stride }] = ranked(rivals.filter((other) => 2 * best.stride % other === 0), MANY_PAIRS)
      .filter(({ values }) => sum(values) >= 0.9 * sum(best.values))
      .sort((a, b) => a.stride - b.stride);
    return this.#relatedStride(stride) ?? stride;
  }

  /**
   * How many bytes at the end of every row are padding. They have one value, which is rare in the
   * rest of the row, so that a black border or a clipped sky is not taken for them.
   */
  paddingBytes(strideBytes: number): number {
    const rows = rowRuns(this.excerpts, strideBytes, 1, MANY_PAIRS);
    if (rows.length < 8) return 0;
    const filler = rows[0][strideBytes - 1];
    const isFiller = (column: number): boolean => rows.every((row) => row[column] === filler);
    let used = strideBytes;
    while (used > 0 && strideBytes - used < MAX_PADDING_BYTES && isFiller(used - 1)) used--;
    const padding = strideBytes - used;
    if (padding < MIN_PADDING_BYTES || padding === MAX_PADDING_BYTES || padding > used) return 0;
    let fillerPairs = 0;
    for (const row of rows) {
      for (let at = 1; at < used; at++) {
        if (row[at] === filler && row[at - 1] === filler) fillerPairs++;
      }
    }
    return fillerPairs < 0.02 * rows.length * used ? padding : 0;
  }

  #pairing(strideBytes: number, count: number, rowsApart: number, width?: number): Pairing {
    const { excerpts, storage } = this;
    const pairs = rowRuns(excerpts, strideBytes, rowsApart + 1, count)
      .map((run) => [run, run.subarray(rowsApart * strideBytes)] as const);
    return { storage, pairs, width: width ?? pixelsInBytes(storage, strideBytes) };
  }

  /** Half rows, and several rows side by side, are aligned too. This gives the stride of one. */
  #relatedStride(strideBytes: number): number | undefined {
    const below = likeness(this.#pairing(strideBytes, MANY_PAIRS, 2));
    const scale = below.findIndex((value) => value > ALIGNED);
    if (scale >= 0 && this.#areHalfRows(strideBytes, scale, below[scale])) return 2 * strideBytes;
    return [4, 3, 2].map((parts) => strideBytes / parts).find((part) =>
      Number.isInteger(part) && this.#areSideBySide(strideBytes, part, below[0])
    );
  }

  /** Left and right halves take turns, so each is like the second below it but not the next. */
  #areHalfRows(strideBytes: number, scale: number, below: number): boolean {
    if (likeness(this.#pairing(strideBytes, MANY_PAIRS, 1))[scale] > 0.4 * below) return false;
    // In light of one colour, every other row of a mosaic is blank. Here both must show a picture.
    const runs = rowRuns(this.excerpts, 2 * strideBytes, 2, MANY_PAIRS);
    const halves = [0, strideBytes].map((start): Pairing => ({
      storage: this.storage,
      width: pixelsInBytes(this.storage, strideBytes),
      pairs: runs.map((run) => [run.subarray(start), run.subarray(start + 2 * strideBytes)]),
    }));
    return halves.every((half) =>
      likeness(half)[scale] > ALIGNED / 2 && !areCopies(half) && !isPeriodic(half)
    );
  }

  /** The parts of such a row are as alike as the rows are. Only sharp edges can show that. */
  #areSideBySide(strideBytes: number, partBytes: number, below: number): boolean {
    const next = this.#pairing(partBytes, MANY_PAIRS, 1);
    if (likeness(next)[0] < Math.max(ALIGNED, 0.8 * below)) return false;
    if (areCopies(next)) return false;
    if (this.paddingBytes(strideBytes) > 0 && this.paddingBytes(partBytes) === 0) return false;
    return !isPeriodic(this.#pairing(strideBytes, FEW_PAIRS, 0), 0.7 * next.width);
  }
}
