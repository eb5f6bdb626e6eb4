/** The sensor's pixels: light in, noisy and clipped samples out. */

import { roundUp } from "../../common/numbers.ts";
import { type RawFormat, rowBytes } from "../../formats/raw_format.ts";
import kernelBytes from "./kernel/main.wasm" with { type: "bytes" };
import type { SimKernels } from "./kernel/signatures.ts";
import type { SimOptions } from "./options.ts";
import { Random } from "./random.ts";

type PackRow = SimKernels["packRow8"];

const FULL_WELL_ELECTRONS = 6000;
const READ_NOISE_ELECTRONS = 2.5;
/** Each row takes its noise from a random place in a table this long. */
const NOISE_PLACES = 1 << 15;
const PAGE_BYTES = 65536;

export interface PixelTraits extends Pick<SimOptions, "seed" | "noise" | "hot"> {
  /** On the 16-bit scale. */
  blackLevel: number;
  /** How many of the sensor's pixels are averaged into one sample. */
  binnedPixels: number;
}

export class PixelArray {
  /** Planes of light that `read` accepts. Those never written cost no memory. */
  readonly mosaics: readonly Float32Array[];
  readonly #format: RawFormat;
  readonly #traits: PixelTraits;
  readonly #kernel: SimKernels;
  readonly #gaussians: Float32Array;
  readonly #samples: Uint16Array;
  /** The same memory as `#samples` where those need no packing. */
  readonly #rowOut: Uint8Array;
  readonly #pack?: PackRow;
  /** By row: the column, and the leak as a share of full scale. */
  readonly #hotPixels = new Map<number, [number, number][]>();

  constructor(format: RawFormat, traits: PixelTraits, mosaicCount: number) {
    const { width, height } = format;
    const rowSpace = roundUp(4 * width + 64, 64);
    const mosaicSpace = roundUp(4 * width * height + 64, 64);
    const firstMosaic = PAGE_BYTES + 3 * rowSpace + 4 * NOISE_PLACES;
    const pages = Math.ceil((firstMosaic + mosaicCount * mosaicSpace) / PAGE_BYTES);
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
    const instance = new WebAssembly.Instance(new WebAssembly.Module(kernelBytes), {
      env: { memory },
    });
    this.#format = format;
    this.#traits = traits;
    this.#kernel = instance.exports as unknown as SimKernels;
    this.#pack = this.#packer();
    this.#samples = new Uint16Array(memory.buffer, PAGE_BYTES, width);
    const rowOutAt = PAGE_BYTES + (this.#pack ? rowSpace : 0);
    this.#rowOut = new Uint8Array(memory.buffer, rowOutAt, rowBytes(format, width));
    this.#gaussians = new Float32Array(
      memory.buffer,
      PAGE_BYTES + 2 * rowSpace,
      NOISE_PLACES + width,
    );
    this.mosaics = Array.from(
      { length: mosaicCount },
      (_, index) =>
        new Float32Array(memory.buffer, firstMosaic + index * mosaicSpace, width * height),
    );
    this.#drawNoiseAndDefects();
  }

  /** `fillOfRow` is the share of a pixel's capacity that one unit of light fills in that row. */
  read(
    mosaic: Float32Array,
    fillOfRow: (row: number) => number,
    analogueGain: number,
    frame: number,
    into: Uint8Array,
  ): void {
    const { width, height, bitDepth, strideBytes } = this.#format;
    const { seed, noise, binnedPixels, blackLevel } = this.#traits;
    const white = 2 ** bitDepth - 1;
    const black = blackLevel / 2 ** (16 - bitDepth);
    const span = (white - black) * analogueGain;
    const perElectron = span / FULL_WELL_ELECTRONS;
    const shotVariance = noise ** 2 * perElectron / binnedPixels;
    const readVariance = shotVariance * perElectron * READ_NOISE_ELECTRONS ** 2;
    const random = new Random(seed, 3, frame);
    const samples = this.#samples;
    for (let row = 0; row < height; row++) {
      this.#kernel.exposeRow(
        mosaic.byteOffset + 4 * row * width,
        this.#gaussians.byteOffset + 4 * random.below(NOISE_PLACES),
        samples.byteOffset,
        width,
        span * fillOfRow(row),
        shotVariance,
        readVariance,
        black,
        white,
      );
      for (const [column, leak] of this.#hotPixels.get(row) ?? []) {
        samples[column] = Math.min(white, samples[column] + leak * span);
      }
      this.#pack?.(samples.byteOffset, this.#rowOut.byteOffset, width);
      into.set(this.#rowOut, row * strideBytes);
    }
  }

  #packer(): PackRow | undefined {
    const { bitDepth, packing } = this.#format;
    if (bitDepth === 8) return this.#kernel.packRow8;
    if (packing === "none") return undefined;
    if (bitDepth === 14) throw new RangeError("The simulator does not pack 14-bit samples");
    return bitDepth === 10 ? this.#kernel.packRow10 : this.#kernel.packRow12;
  }

  #drawNoiseAndDefects(): void {
    const { width, height } = this.#format;
    const random = new Random(this.#traits.seed, 2);
    const gaussians = this.#gaussians;
    for (let index = 0; index < gaussians.length; index++) gaussians[index] = random.gaussian();
    // A table that is used again and again would turn its own small mean into a level error.
    const mean = gaussians.reduce((sum, value) => sum + value) / gaussians.length;
    for (let index = 0; index < gaussians.length; index++) gaussians[index] -= mean;
    for (let count = Math.round(this.#traits.hot * width * height / 1e6); count > 0; count--) {
      const row = random.below(height);
      const others = this.#hotPixels.get(row) ?? [];
      this.#hotPixels.set(row, [...others, [random.below(width), random.between(0.3, 1)]]);
    }
  }
}
