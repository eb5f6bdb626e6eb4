/** Turns a tiling into the 160 bytes that describe each tile to the hardware. */

import { type Axis, type BranchAxis, lengthOf, needsOf, type Strip, UNITY } from "./axis.ts";
import { AT, EDGE, TILE_AT, TILE_AXIS_AT, TILE_BYTES } from "./config_layout.ts";
import type { Tiling } from "./tiling.ts";

/** How positions in an image become addresses. */
export interface Addressing {
  pixelBytes: number;
  strideBytes: number;
  /** 0 without chroma planes. */
  chromaStrideBytes: number;
}

/** All that the tiles' bytes follow from. Pairs are across, then down. */
export interface TiledFrame extends Tiling {
  axes: readonly [Axis, Axis];
  input: Addressing;
  /** By branch. */
  outputs: readonly (Addressing | undefined)[];
  /** Zeros where the block is off. */
  shadingSteps: readonly number[];
  aberrationSteps: readonly number[];
}

/** One axis of one tile. */
interface TileSide {
  at: typeof TILE_AXIS_AT[number];
  axis: Axis;
  strip: Strip;
  isFirst: boolean;
}

/** Where the hardware starts writing: the left edge, and the row that it makes first. */
function outputPlace(axis: Axis, branch: BranchAxis, start: number, end: number): number {
  if (!branch.isFlipped) return start;
  return branch.outputLength - (axis.direction === "across" ? end : start + 1);
}

/** Returns the place of the branch's piece in its picture. An idle branch drops the whole tile. */
function putBranchSide(tile: DataView, side: TileSide, number: number, isIdle: boolean): number {
  const { at, axis, strip: { input, outputs } } = side;
  const branch = axis.branches[number]!;
  const put = (offset: number, value: number, planes = 1): void => {
    for (let plane = 0; plane < planes; plane++) {
      tile.setUint16(offset + 4 * plane + 2 * number, value, true);
    }
  };
  const output = isIdle ? { start: 0, end: 0 } : outputs[number]!;
  const place = outputPlace(axis, branch, output.start, output.end);
  put(at.outputPlace, place);
  put(at.outputLength, lengthOf(output));
  if (isIdle) {
    put(at.dropBefore, lengthOf(input));
    return place;
  }
  const { middle, crop } = needsOf(branch, output, side.isFirst);
  put(at.dropBefore, branch.cropStart + crop.start - input.start);
  put(at.dropAfter, input.end - branch.cropStart - crop.end);
  put(at.resamplerLength, lengthOf(middle));
  if (branch.downscale) {
    put(at.downscalerPhase, UNITY - (middle.start * branch.downscale & (UNITY - 1)), 3);
  }
  // The resampler has 16 phases.
  put(at.resamplerPhase, output.start * branch.resample & (UNITY - UNITY / 16), 3);
  return place;
}

function putTile(tile: DataView, frame: TiledFrame, column: number, row: number): void {
  const { columns, rows, axes, input } = frame;
  const sides: TileSide[] = [
    { at: TILE_AXIS_AT[0], axis: axes[0], strip: columns[column], isFirst: column === 0 },
    { at: TILE_AXIS_AT[1], axis: axes[1], strip: rows[row], isFirst: row === 0 },
  ];
  tile.setUint8(
    TILE_AT.edges,
    (column === 0 ? EDGE.left : 0) | (column === columns.length - 1 ? EDGE.right : 0) |
      (row === 0 ? EDGE.top : 0) | (row === rows.length - 1 ? EDGE.bottom : 0),
  );
  const address = rows[row].input.start * input.strideBytes +
    columns[column].input.start * input.pixelBytes;
  for (const offset of [TILE_AT.inputAddress, ...TILE_AT.keptAddresses]) {
    tile.setUint32(offset, address, true);
  }
  sides.forEach(({ at, strip }, index) => {
    tile.setUint16(at.start, strip.input.start, true);
    tile.setUint16(at.length, lengthOf(strip.input), true);
    tile.setUint32(at.shading, strip.input.start * frame.shadingSteps[index], true);
    tile.setUint32(at.aberration, strip.input.start * frame.aberrationSteps[index], true);
  });
  frame.outputs.forEach((output, number) => {
    if (!output) return;
    const { pixelBytes, strideBytes, chromaStrideBytes } = output;
    const isIdle = sides.some(({ strip }) => !strip.outputs[number]);
    const [x, y] = sides.map((side) => putBranchSide(tile, side, number, isIdle));
    tile.setUint32(TILE_AT.outputAddress + 4 * number, y * strideBytes + x * pixelBytes, true);
    const chromaAddress = (y >> 1) * chromaStrideBytes + x * chromaStrideBytes / strideBytes;
    tile.setUint32(TILE_AT.chromaAddress + 4 * number, chromaAddress, true);
  });
}

/** The config's tiles must be zeros beforehand. */
export function putTiles(config: DataView, frame: TiledFrame): void {
  const count = frame.columns.length * frame.rows.length;
  for (let index = 0; index < count; index++) {
    const offset = config.byteOffset + AT.tiles + index * TILE_BYTES;
    const [column, row] = [index % frame.columns.length, Math.floor(index / frame.columns.length)];
    putTile(new DataView(config.buffer, offset, TILE_BYTES), frame, column, row);
  }
  config.setUint32(AT.tileCount, count, true);
}
