// The Pi 5's front end, inside rp1-cfe: its config, and what it does to a frame.

import { refuse } from "../kernel.ts";
import { clip } from "./develop.ts";
import { Faults, fillWithGarbage, ISP_FAULTS } from "./faults.ts";
import { measure, STATISTICS_BYTES } from "./front_end_statistics.ts";
import {
  imageFormatAt,
  PISP_ORDERS,
  PispFrame,
  redSiteOf,
  scratch,
  shortsOf,
  viewOf,
  WORD_16_BIT,
  WORD_COMPRESSED,
} from "./raw_memory.ts";

export const CONFIG_BYTES = 632;
const ENABLE = { INPUT: 1, DECOMPAND: 4, LEVELS: 8, STATISTICS_CROP: 0x20 };
const STATISTICS = 0x1300;
/** The bits of the first output; the second's are four higher. */
const OUT = { CROP: 0x10000, DOWNSCALE: 0x20000, COMPRESS: 0x40000, ON: 0x80000, ALL: 0xf0000 };
/** Decompression, defects, shading, crops, downscalers and the second output. */
const UNMODELLED = 0xf30812;
const MAX_PIXELS_PER_US = 380;

/** `[dirty bit, start, end]`. The driver takes a wrong size for metering, and so writes all after it. */
const BLOCKS = [
  ...[[2, 72, 76], [4, 76, 208], [8, 208, 220], [0x10, 220, 224], [0x20, 224, 232]],
  ...[[0x80, 236, 248], [0x400, 248, 256], [0x800, 256, 296], [0x1000, 296, 624]],
  ...[[0x200, 444, 468], [0x100, 468, 488], [OUT.COMPRESS, 548, 552], [OUT.ON, 552, 572]],
];
const EXTRA_BLOCKS = [[2, 488, 520], [4, 520, 528]];

const sensorBytes = scratch(Uint8Array), framePixels = scratch(Uint16Array);

function isCropGood(view, at, input) {
  const [x, y, width, height] = [0, 2, 4, 6].map((offset) => view.getUint16(at + offset, true));
  return x < (input.width & ~1) && y < input.height && width >= 2 && height >= 2;
}

function isOutputGood(view, bits, at, input, node) {
  if (!(bits & OUT.ON)) return !(bits & OUT.ALL);
  const { width, height, word, stride } = imageFormatAt(view, at + 24);
  const rowBytes = Math.max(stride >>> 0, word & 3 ? 2 * width : width);
  const scaled = Math.min(view.getUint16(at + 16, true), view.getUint16(at + 14, true));
  return width >= 2 && height >= 2 && height <= node.height && rowBytes <= node.strideBytes &&
    (!(bits & OUT.CROP) || isCropGood(view, at, input)) && (!(bits & OUT.DOWNSCALE) || scaled >= 2);
}

function mapRow(samples, from, count, even, odd, pixels, at) {
  for (let x = 0; x < count; x += 2) {
    pixels[at + x] = even[samples[from + x]];
    pixels[at + x + 1] = odd[samples[from + x + 1]];
  }
}

export class FrontEnd {
  /** What has reached the hardware. */
  registers = new Uint8Array(CONFIG_BYTES);
  #configCount = 0;
  #jobCount = 0;
  #plausible;

  constructor(kernel, options) {
    this.kernel = kernel;
    const known = ["refuse", "stall", "garbage", "badstats", "dimstats"];
    this.faults = new Faults(options.frontEndFaults, known);
    const ofIsp = new Faults(options.ispFaults, ISP_FAULTS).entries;
    this.faults.entries.push(...ofIsp.filter(({ name }) => name.endsWith("stats")));
  }

  /** The driver's checks at QBUF. Returns its copy of the config. */
  accept(memory, nodeFormats) {
    const config = memory.slice(0, CONFIG_BYTES), view = viewOf(config);
    const [enables, input] = [view.getUint32(36, true), imageFormatAt(view, 48)];
    const isGood = enables & ENABLE.INPUT && config[44] === 1 && input.width >= 2 &&
      input.height >= 2 && (!(enables & ENABLE.STATISTICS_CROP) || isCropGood(view, 224, input)) &&
      nodeFormats.every((node, i) =>
        isOutputGood(view, enables >> 4 * i, 528 + 48 * i, input, node)
      );
    if (!isGood || this.faults.at(this.#configCount++).has("refuse")) refuse("EINVAL");
    return config;
  }

  reset() {
    this.registers.fill(0);
    this.#plausible = undefined;
  }

  /** Loads a frame's config. Returns the job, or undefined if the hardware is stuck with it. */
  load(config, stream, lineTimeUs, { image, statistics }) {
    const view = viewOf(config), enables = view.getUint32(36, true);
    if (enables & UNMODELLED) throw new Error(`The model lacks blocks of ${enables.toString(16)}`);
    // The driver takes the address of a buffer that it does not have.
    if (enables & OUT.ON && !image) this.kernel.crash();
    const dirty = view.getUint32(624, true) | enables & (ENABLE.STATISTICS_CROP | OUT.ALL);
    const written = [
      [0, 0, 72],
      ...BLOCKS.filter(([bit]) => bit & dirty),
      ...EXTRA_BLOCKS.filter(([bit]) => bit & view.getUint32(628, true)),
    ];
    for (const [, start, end] of written) this.registers.set(config.subarray(start, end), start);
    const faults = this.faults.at(this.#jobCount++);
    const flaw = this.#flaw(enables, stream, lineTimeUs, statistics);
    if (flaw) this.kernel.report(`pisp-fe is stuck: ${flaw}`);
    return flaw || faults.has("stall") ? undefined : { enables, faults, image, statistics };
  }

  /** `draw(format, bytes)` has the sensor fill memory; without `hasPixels` it only marks it. */
  run({ enables, faults, image, statistics }, stream, hasPixels, draw) {
    const order = PISP_ORDERS[this.registers[40]];
    const frame = { width: stream.width, height: stream.height, ...redSiteOf(order) };
    if (hasPixels) Object.assign(frame, this.#receive(stream, frame, enables, draw));
    else draw(stream, image ?? sensorBytes(4));
    if (hasPixels && enables & OUT.ON) this.#write(frame, enables, image);
    if (image && faults.has("garbage")) fillWithGarbage(image);
    if (!(enables & STATISTICS)) return;
    if (faults.has("badstats")) return fillWithGarbage(statistics);
    if (hasPixels) {
      return measure(this.registers, frame, statistics, faults.has("dimstats") ? 0.6 : 1);
    }
    if (!this.#plausible) {
      measure(this.registers, frame, this.#plausible = new Uint8Array(STATISTICS_BYTES));
    }
    statistics.set(this.#plausible);
  }

  /** What the hardware does with these is not known, so the model does the worst. */
  #flaw(enables, stream, lineTimeUs, statistics) {
    const view = viewOf(this.registers);
    const [input, output] = [imageFormatAt(view, 48), imageFormatAt(view, 552)];
    const isOfStream = ({ width, height }) => width === stream.width && height === stream.height;
    if (!isOfStream(input) || input.word !== WORD_16_BIT) return "its input is not the sensor's";
    if (!PISP_ORDERS[this.registers[40]]) return "there is no such Bayer order";
    if (stream.width / lineTimeUs > MAX_PIXELS_PER_US) return "the lines come too fast";
    if (enables & STATISTICS && !statistics) return "statistics are on, and have no buffer";
    if (!(enables & OUT.ON)) return undefined;
    if (!isOfStream(output) || output.stride % 16) return "its output has a wrong size or stride";
    if (!this.registers[520]) return "its bus was never set up";
    const isCompressed = enables & OUT.COMPRESS;
    const isAgreed = isCompressed
      ? output.word === WORD_COMPRESSED && this.registers[551] === 1
      : output.word === WORD_16_BIT;
    return isAgreed ? undefined : "its compression and its output's format disagree";
  }

  /** By site of a cell, what each of the sensor's codes becomes. */
  #levelTables(bitDepth, { redX, redY }, enables) {
    const shorts = shortsOf(this.registers);
    return [0, 1, 2, 3].map((site) => {
      const channel = site ^ (2 * redY + redX);
      const offset = enables & ENABLE.LEVELS ? shorts[108] - shorts[104 + channel] : 0;
      return new Uint16Array(2 ** bitDepth).map((_, code) => {
        const level = code << 16 - bitDepth, knot = 38 + (level >> 10);
        if (!(enables & ENABLE.DECOMPAND)) return clip(level + offset);
        return clip(
          shorts[knot] + (shorts[knot + 1] - shorts[knot]) * (level & 1023) / 1024 + offset,
        );
      });
    });
  }

  #receive(stream, frame, enables, draw) {
    const { width, height, bitDepth } = stream;
    const strideBytes = bitDepth > 8 ? 2 * width : width, sizeBytes = strideBytes * height;
    const bytes = sensorBytes(sizeBytes).subarray(0, sizeBytes);
    draw({ ...stream, packing: "none", strideBytes, sizeBytes }, bytes);
    const samples = bitDepth > 8 ? shortsOf(bytes) : bytes;
    const tables = this.#levelTables(bitDepth, frame, enables);
    const stride = width + 7 & ~7, pixels = framePixels(stride * height);
    for (let y = 0; y < height; y++) {
      const site = 2 * (y & 1);
      mapRow(samples, y * width, width, tables[site], tables[site + 1], pixels, y * stride);
      pixels.fill(pixels[y * stride + width - 1], y * stride + width, (y + 1) * stride);
    }
    return { pixels, stride };
  }

  #write({ pixels, stride, width, height }, enables, image) {
    const view = viewOf(this.registers);
    const out = new PispFrame(
      image,
      enables & OUT.COMPRESS ? view.getUint16(548, true) : undefined,
    );
    const outStride = view.getInt32(560, true);
    for (let y = 0; y < height; y++) out.write(y * outStride, width, pixels, y * stride);
  }
}
