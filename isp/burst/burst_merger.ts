/**
 * Merges a burst of raw frames into one with less noise.
 *
 * One frame is the reference, and the result shows its moment. Each other frame is brought to the
 * reference's exposure, aligned with it tile by tile (`align.ts`), and resampled to lie exactly on it
 * (`shift_filters.ts`). What then differs should be noise alone, whose size is known. Each block of
 * 4x4 pixels is tested with its neighbours: the differences must be no larger than noise, and must
 * average to nothing in each colour. The further a block is from that, the less weight it gets, so
 * whatever moved is taken from the reference only (`kernels/blend.as.ts`).
 *
 * Only the running mean of the differences is kept, so any number of frames takes the same memory.
 * Each block also keeps account of the noise that it has left. The usual share is reported, and
 * blocks with much more are smoothed, so that one noise profile fits the whole result.
 */

import { clamp, mean, type Rgb } from "../../common/numbers.ts";
import { CHANNEL_OF_SITE, type RawFormat } from "../../formats/raw_format.ts";
import type { ChannelLevels, NoiseProfile } from "../../formats/shot.ts";
import { Heap } from "../software/memory/heap.ts";
import type { Variance } from "./blend.ts";
import kernelBytes from "./kernels/main.wasm" with { type: "bytes" };
import { addressIn, type BurstLayout, layOut } from "./layout.ts";
import { writeShiftFilters } from "./shift_filters.ts";
import type { FrameRole } from "./steps.ts";
import { BurstThreads } from "./threads.ts";

/** What the reference's samples mean. Levels are on the 16-bit scale. */
export interface BurstLevels {
  blackLevels: ChannelLevels;
  whiteLevel: number;
  noise: NoiseProfile;
  colourGains: Rgb;
}

/** The reference's exposure time and analogue gain over another frame's. */
export interface ExposureRatios {
  time: number;
  gain: number;
}

export interface MergedRaw {
  /** 16 bits a sample, without padding. */
  format: RawFormat;
  /** The share of the reference's noise deviation that is left. */
  noiseLeft: number;
  /** How many times noisier the frames were than their profile says; at least 1. */
  noiseExcess: number;
  /** The mean share of the other frames that could be used. */
  usedShare: number;
  /** Writes the samples. */
  copyTo(bytes: Uint8Array): void;
}

/** A stop, and a little for how sensors round their exposures. */
const MOST_EXPOSURE_RATIO = 2.1;
/** A frame whose brightness is further out than this is aligned again once that is put right. */
const MOST_TRIM = 1.05;
const MOST_ALIGNMENTS = 3;
/** Sensors clip a little below their largest value, and not every pixel at the same level. */
const CLIPPED_SHARE = 0.99;
/** The read noise that is assumed where a profile gives none, as a variance in electrons. */
const READ_VARIANCE = 4;
const MID_GREY = 0.18 * 65536;
/** The mosaic's unit on the 16-bit scale. */
const UNIT = 4;
const MOST_THREADS = 8;

let kernelModule: WebAssembly.Module | undefined;

/** The straight line that agrees with the profile at black and at mid grey. */
function varianceOf({ constant, slope }: NoiseProfile, bitDepth: number): Variance {
  const perLevel = slope ** 2 + 2 * constant * slope / Math.sqrt(MID_GREY);
  const rounding = Math.max(2 ** (16 - bitDepth), UNIT) ** 2 / 12;
  const floor = Math.max(constant ** 2, READ_VARIANCE * slope ** 4) + rounding;
  return { floor: floor / UNIT ** 2, slope: perLevel / UNIT };
}

function isWithin(ratio: number, most: number): boolean {
  return ratio <= most && ratio >= 1 / most;
}

export class BurstMerger implements Disposable {
  readonly #heap = new Heap();
  readonly #layout: BurstLayout;
  readonly #threads: BurstThreads;
  readonly #usedShares: number[] = [];
  #levels!: { whiteLevel: number; range: number; noise: Variance };
  /** The noise that the first two frames showed, which is at least the profile's. */
  #gauged?: Variance;
  /** The work on the last frame, which goes on while the next is read. */
  #busy: Promise<unknown> = Promise.resolve();

  /** The format is not `comp1`. The threads start in the background. */
  constructor(format: RawFormat, threads: number = navigator.hardwareConcurrency) {
    this.#layout = layOut(this.#heap, format, Math.min(threads, MOST_THREADS));
    const module = kernelModule ??= new WebAssembly.Module(kernelBytes);
    this.#threads = new BurstThreads({ module, memory: this.#heap.memory, layout: this.#layout });
  }

  /** Where each frame is put. It is free again once `begin` or `add` has resolved. */
  get input(): Uint8Array {
    return this.#layout.input;
  }

  /** Takes the input as the reference. */
  async begin({ blackLevels, whiteLevel, noise, colourGains }: BurstLevels): Promise<void> {
    const { format: { order, bitDepth }, blacks, filters } = this.#layout;
    for (let at = 0; at < blacks.length; at++) {
      const black = blackLevels[order === "MONO" ? 1 : CHANNEL_OF_SITE[order][at % 4]];
      blacks[at] = Math.min(Math.round(black / UNIT), 16_383);
    }
    const range = whiteLevel / UNIT - Math.max(...blacks);
    this.#levels = { whiteLevel, range, noise: varianceOf(noise, bitDepth) };
    const unpacking = this.#unpack("reference", 1);
    writeShiftFilters(filters, order, colourGains);
    await unpacking;
    this.#carryOn(() => this.#shrink("reference"));
  }

  /**
   * Adds the input. Its brightness is measured, starting from `exposure` where that is known. If it
   * is too far from the reference's, the frame is left out, and how many times darker it is returned.
   */
  async add(exposure?: ExposureRatios): Promise<number | undefined> {
    await this.#busy;
    let gain = exposure ? exposure.time * exposure.gain : 1;
    let trim = 1;
    for (let round = 1; round <= MOST_ALIGNMENTS; round++) {
      gain *= trim;
      if (!isWithin(gain, MOST_EXPOSURE_RATIO)) return gain;
      await this.#unpack("other", gain);
      trim = (await this.#shrink("other"))!;
      if (isWithin(trim, MOST_TRIM)) break;
    }
    trim = clamp(trim, 1 / MOST_TRIM, MOST_TRIM);
    const { range } = this.#levels;
    const clipped = Math.floor(CLIPPED_SHARE * range * Math.min(1, gain * trim));
    // Analogue gain brings no more light, so only the rest of the ratio changes the noise.
    const varianceRatio = gain / (exposure?.gain ?? 1);
    this.#carryOn(async () => {
      const { agreements, blockColumns, blockRows } = this.#layout;
      await this.#threads.run({ kind: "align" });
      const order = { clipped, noise: this.#levels.noise, varianceRatio };
      this.#gauged ??= await this.#threads.run({ kind: "gauge", ...order }) as Variance;
      await this.#threads.run({ kind: "blend", ...order, trim, noise: this.#gauged });
      this.#usedShares.push(agreements.reduce((a, b) => a + b) / (blockColumns * blockRows));
    });
  }

  /** The result outlasts the merger. */
  async finish(): Promise<MergedRaw> {
    await this.#busy;
    const { whiteLevel, range, noise: believed } = this.#levels;
    const noise = this.#gauged ?? believed;
    const usualVariance = this.#usualVariance();
    const clipped = Math.floor(CLIPPED_SHARE * range);
    await this.#threads.run({ kind: "finish", clipped, whiteLevel, noise, usualVariance });
    const { format: { order, width, height }, other: { mosaic } } = this.#layout;
    const { buffer } = this.#heap.memory;
    const strideBytes = 2 * width;
    return {
      format: { order, width, height, strideBytes, bitDepth: 16, packing: "none" },
      noiseLeft: Math.sqrt(usualVariance),
      noiseExcess: Math.sqrt(noise.slope / believed.slope || 1),
      usedShare: this.#usedShares.length ? mean(this.#usedShares) : 1,
      copyTo(bytes: Uint8Array): void {
        for (let y = 0; y < height; y++) {
          bytes.set(new Uint8Array(buffer, addressIn(mosaic, 0, y), strideBytes), y * strideBytes);
        }
      },
    };
  }

  [Symbol.dispose](): void {
    this.#threads[Symbol.dispose]();
  }

  #carryOn(work: () => Promise<unknown>): void {
    this.#busy = work();
    // The next call reports a failure.
    this.#busy.catch(() => {});
  }

  #unpack(frame: FrameRole, gain: number): Promise<unknown> {
    const ceiling = Math.ceil(this.#levels.whiteLevel / UNIT - Math.min(...this.#layout.blacks));
    return this.#threads.run({ kind: "unpack", frame, gain, ceiling });
  }

  async #shrink(frame: FrameRole): Promise<number | undefined> {
    await this.#threads.run({ kind: "grey", frame });
    return await this.#threads.run({ kind: "coarse", frame }) as number | undefined;
  }

  /** The median over a sample of the blocks. */
  #usualVariance(): number {
    const { states } = this.#layout;
    const count = Math.min(states.length / 2, 10_007);
    const sample = Float32Array.from(
      { length: count },
      (_, at) => 1 - states[2 * Math.floor(at * states.length / 2 / count) + 1],
    );
    return Math.min(1, sample.sort()[count >> 1]);
  }
}
