/**
 * Checks a back-end config from its bytes alone, as the hardware would meet it.
 *
 * The formats and scale factors are read from the settings, and the strips and crops from the
 * tiles. The strips are held against the rules. Every other field of a tile follows from them, so
 * the tiles are then written again and must come out the same.
 */

import { viewOf } from "../fixed_point.ts";
import {
  type Axis,
  type BranchAxis,
  inputAlignmentAcross,
  needsOf,
  resampleFactor,
  type Span,
  type Strip,
} from "./axis.ts";
import {
  AT,
  BACK_END_CONFIG_BYTES,
  BAYER_BIT,
  EDGE,
  MAX_TILES,
  RGB_BIT,
  TILE_AT,
  TILE_AXIS_AT,
  TILE_BYTES,
} from "./config_layout.ts";
import { COMPRESSED_WORD, PICTURE_FORMATS, type PictureTraits, RAW16_WORD } from "./formats.ts";
import { type Addressing, putTiles, type TiledFrame } from "./tiles.ts";
import { axisFault, type Fault, scaleFault } from "./tiling_rules.ts";

const BRANCHES = [0, 1] as const;
const KEPT_FRAMES = ["historyIn", "historyOut", "stitchIn", "stitchOut"] as const;
const IMAGE_FORMAT_BYTES = 16;

interface ReadImage extends Addressing {
  /** Across, then down. */
  lengths: readonly number[];
  word: number;
  picture?: PictureTraits;
}

class ConfigReader {
  readonly #view: DataView;
  readonly input: ReadImage;
  readonly outputs: readonly (ReadImage | undefined)[];
  readonly tileCount: number;

  constructor(bytes: Uint8Array) {
    this.#view = viewOf(bytes);
    const input = this.#image(AT.input);
    const pixelBytes = input.word === RAW16_WORD ? 2 : input.word === COMPRESSED_WORD ? 1 : 0;
    this.input = { ...input, pixelBytes, picture: undefined };
    this.outputs = BRANCHES.map((number) =>
      this.hasRgb(RGB_BIT.output << number) ? this.#image(AT.output[number]) : undefined
    );
    this.tileCount = this.#view.getUint32(AT.tileCount, true);
  }

  hasBayer(bits: number): boolean {
    return (this.#view.getUint32(AT.bayerEnables, true) & bits) !== 0;
  }

  hasRgb(bits: number): boolean {
    return (this.#view.getUint32(AT.rgbEnables, true) & bits) !== 0;
  }

  u16(offset: number): number {
    return this.#view.getUint16(offset, true);
  }

  inTile(tile: number, offset: number, branch = 0): number {
    return this.u16(AT.tiles + tile * TILE_BYTES + offset + 2 * branch);
  }

  isFlipped(branch: 0 | 1, side: number): boolean {
    return (this.u16(AT.output[branch] + IMAGE_FORMAT_BYTES) >> side & 1) === 1;
  }

  #image(offset: number): ReadImage {
    const word = this.#view.getUint32(offset + 4, true);
    const picture = [...PICTURE_FORMATS.values()].find((format) => format.word === word);
    return {
      lengths: [this.u16(offset), this.u16(offset + 2)],
      word,
      picture,
      pixelBytes: picture?.pixelBytes ?? 0,
      strideBytes: this.#view.getInt32(offset + 8, true),
      chromaStrideBytes: this.#view.getInt32(offset + 12, true),
    };
  }
}

function isSound(image: ReadImage): boolean {
  const { lengths: [width, height], picture, pixelBytes, strideBytes, chromaStrideBytes } = image;
  const isWidthFree = picture && !picture.isYuv;
  const isHeightFree = picture && !picture.chromaStrideShare;
  return pixelBytes > 0 && strideBytes >= width * pixelBytes &&
    strideBytes % 16 === 0 && chromaStrideBytes % 16 === 0 &&
    chromaStrideBytes === strideBytes * (picture?.chromaStrideShare ?? 0) &&
    (isWidthFree || width % 2 === 0) && (isHeightFree || height % 2 === 0);
}

function formatProblem(config: ConfigReader): string | undefined {
  if (!config.hasBayer(BAYER_BIT.input) || config.hasRgb(RGB_BIT.input)) {
    return "the input must be the Bayer one";
  }
  if (!config.outputs.some(Boolean)) return "there is no output";
  if (!isSound(config.input)) return "the input's format, size or stride is unusable";
  if (config.outputs.some((output) => output && !isSound(output))) {
    return "an output's format, size or stride is unusable";
  }
  for (const name of KEPT_FRAMES.filter((name) => config.hasBayer(BAYER_BIT[name]))) {
    for (let offset = 0; offset < IMAGE_FORMAT_BYTES; offset += 2) {
      if (config.u16(AT[name] + offset) !== config.u16(AT.input + offset)) {
        return "a kept frame's format differs from the input's";
      }
    }
  }
}

/** Reads one axis. `side` is 0 across and 1 down, and `strips` has the tiles of each strip. */
function readAxis(config: ConfigReader, side: 0 | 1, tilesByStrip: number[][]): [Axis, Strip[]] {
  const at = TILE_AXIS_AT[side];
  const strips = tilesByStrip.map(([tile]): Strip => {
    const start = config.inTile(tile, at.start);
    return { input: { start, end: start + config.inTile(tile, at.length) }, outputs: [] };
  });
  const branches = BRANCHES.map((number): BranchAxis | undefined => {
    const image = config.outputs[number];
    if (!image) return undefined;
    const factor = (block: "downscaler" | "resampler"): number =>
      config.hasRgb(RGB_BIT[block] << number) ? config.u16(AT[block][number] + 2 * side) || 1 : 0;
    const outputLength = image.lengths[side];
    const { alignmentPixels, chromaStrideShare } = image.picture!;
    const branch = {
      ...{ cropStart: 0, cropLength: outputLength, middleLength: outputLength, outputLength },
      downscale: factor("downscaler"),
      resample: factor("resampler"),
      alignment: side === 0 ? alignmentPixels : chromaStrideShare ? 2 : 1,
      isFlipped: config.isFlipped(number, side),
    };
    tilesByStrip.forEach((tiles, index) => {
      const tile = tiles.find((tile) => config.inTile(tile, at.outputLength, number) > 0);
      if (tile === undefined) return;
      const field = (offset: number): number => config.inTile(tile, offset, number);
      const [place, length] = [field(at.outputPlace), field(at.outputLength)];
      const start = branch.isFlipped ? outputLength - place - (side === 0 ? length : 1) : place;
      const output: Span = { start, end: start + length };
      const { input, outputs } = strips[index];
      outputs[number] = output;
      // No register holds the crop. The first piece shows its start, and the last its length.
      const { middle, crop } = needsOf(branch, output, index === 0);
      if (start === 0) branch.cropStart = input.start + field(at.dropBefore) - crop.start;
      if (output.end !== outputLength) return;
      if (branch.resample) branch.middleLength = middle.start + field(at.resamplerLength);
      branch.cropLength = branch.downscale
        ? input.end - field(at.dropAfter) - branch.cropStart
        : branch.middleLength;
    });
    return branch;
  });
  const writesKeptFrame = config.hasBayer(BAYER_BIT.historyOut | BAYER_BIT.stitchOut);
  const isCompressed = config.input.word === COMPRESSED_WORD;
  return [{
    direction: side === 0 ? "across" : "down",
    frameLength: config.input.lengths[side],
    inputAlignment: side === 0 ? inputAlignmentAcross(isCompressed, writesKeptFrame) : 2,
    branches,
  }, strips];
}

function readTiles(config: ConfigReader, columnCount: number): TiledFrame {
  const tiles = Array.from({ length: config.tileCount }, (_, tile) => tile);
  const grouped = (stripOf: (tile: number) => number): number[][] => [
    ...Map.groupBy(tiles, stripOf).values(),
  ];
  const [across, columns] = readAxis(config, 0, grouped((tile) => tile % columnCount));
  const [down, rows] = readAxis(config, 1, grouped((tile) => Math.floor(tile / columnCount)));
  const steps = (block: "shading" | "aberration"): number[] =>
    [0, 2].map((offset) => config.hasBayer(BAYER_BIT[block]) ? config.u16(AT[block] + offset) : 0);
  return {
    axes: [across, down],
    columns,
    rows,
    input: config.input,
    outputs: config.outputs,
    shadingSteps: steps("shading"),
    aberrationSteps: steps("aberration"),
  };
}

function branchFault(branch: BranchAxis | undefined): Fault | undefined {
  const { resample, middleLength = 0, outputLength = 0 } = branch ?? {};
  if (resample && resample !== resampleFactor(middleLength, outputLength)) {
    return { rule: "scale", detail: "the resampler's factor does not fit the tiles" };
  }
}

function fieldFault(bytes: Uint8Array, frame: TiledFrame): Fault | undefined {
  const expected = new Uint8Array(BACK_END_CONFIG_BYTES);
  putTiles(viewOf(expected), frame);
  const tileBytes = frame.columns.length * frame.rows.length * TILE_BYTES;
  for (let offset = 0; offset < tileBytes; offset++) {
    if (bytes[AT.tiles + offset] === expected[AT.tiles + offset]) continue;
    const [tile, byte] = [Math.floor(offset / TILE_BYTES), offset % TILE_BYTES];
    return {
      rule: byte === TILE_AT.edges ? "grid" : "fields",
      detail: `byte ${byte} of tile ${tile}`,
    };
  }
}

/** The first rule that a config breaks, or nothing if it is fit to be queued. */
export function configFault(bytes: Uint8Array): Fault | undefined {
  if (bytes.length < BACK_END_CONFIG_BYTES) return { rule: "format", detail: "it is cut short" };
  const config = new ConfigReader(bytes);
  const problem = formatProblem(config);
  if (problem) return { rule: "format", detail: problem };
  const { tileCount } = config;
  if (tileCount < 1 || tileCount > MAX_TILES) return { rule: "grid", detail: `${tileCount} tiles` };
  let columnCount = 1;
  while (columnCount < tileCount && !(config.inTile(columnCount - 1, TILE_AT.edges) & EDGE.right)) {
    columnCount++;
  }
  if (tileCount % columnCount !== 0) return { rule: "grid", detail: "the rows differ in length" };
  if (config.hasRgb(RGB_BIT.downscaler)) {
    return { rule: "scale", detail: "branch 0 has no downscaler" };
  }
  const frame = readTiles(config, columnCount);
  const branches = frame.axes.flatMap((axis) => axis.branches);
  return branches.map((branch) => branch && scaleFault(branch)).find(Boolean) ??
    axisFault(frame.axes[0], frame.columns) ?? axisFault(frame.axes[1], frame.rows) ??
    branches.map(branchFault).find(Boolean) ?? fieldFault(bytes, frame);
}
