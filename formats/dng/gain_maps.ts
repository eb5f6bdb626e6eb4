/** Lens shading as the GainMap opcodes of OpcodeList2, which are big-endian in any file. */

import type { Size } from "../../common/geometry.ts";
import { clamp, lerp } from "../../common/numbers.ts";
import { concatenate, viewOf } from "../bytes.ts";
import type { CfaOrder } from "../raw_format.ts";
import type { ShadingGrid } from "../shot.ts";
import { damaged } from "../tiff/read.ts";

const GAIN_MAP = 9;
const SINCE_DNG_1_3 = 0x0103_0000;
const MAY_BE_SKIPPED = 1;
const OPCODE_HEADER_BYTES = 16;
const MAP_HEADER_BYTES = 76;
const MAX_MAPS = 64;
const MAX_GAIN = 256;
const MAX_GRID_SIDE = 128;
/** Cells each way for maps whose points are not the centres of equal cells. */
const RESAMPLED_SIDE = 32;

/** Along one axis: the pixels that a map covers, and its points as shares of the frame. */
interface MapAxis {
  from: number;
  to: number;
  pitch: number;
  points: number;
  spacing: number;
  origin: number;
}

interface GainMap {
  down: MapAxis;
  across: MapAxis;
  gainAt(row: number, column: number): number;
}

type GainMapArea = Size & { order: CfaOrder };

/** One map for each site of the mosaic, as Android writes and darktable expects. */
export function encodeGainMaps(
  grid: ShadingGrid,
  { order, width, height }: GainMapArea,
): Uint8Array {
  const channels = order === "MONO" ? "g" : order.toLowerCase();
  const pitch = order === "MONO" ? 1 : 2;
  const { rows, columns } = grid;
  const opcodes = [...channels].map((channel, site) => {
    const bodyBytes = MAP_HEADER_BYTES + 4 * rows * columns;
    const view = new DataView(new ArrayBuffer(OPCODE_HEADER_BYTES + bodyBytes));
    const area = [site >> 1, site & 1, height, width, 0, 1, pitch, pitch];
    [GAIN_MAP, SINCE_DNG_1_3, MAY_BE_SKIPPED, bodyBytes, ...area, rows, columns]
      .forEach((value, index) => view.setUint32(4 * index, value));
    [1 / rows, 1 / columns, 0.5 / rows, 0.5 / columns]
      .forEach((value, index) => view.setFloat64(OPCODE_HEADER_BYTES + 40 + 8 * index, value));
    view.setUint32(OPCODE_HEADER_BYTES + 72, 1);
    const gains = grid[channel as "r" | "g" | "b"];
    for (let cell = 0; cell < rows * columns; cell++) {
      view.setFloat32(OPCODE_HEADER_BYTES + MAP_HEADER_BYTES + 4 * cell, gains[cell]);
    }
    return new Uint8Array(view.buffer);
  });
  return concatenate([Uint8Array.of(0, 0, 0, opcodes.length), ...opcodes]);
}

/** The product of a list's gain maps, with the two greens averaged. Other opcodes are passed over. */
export function decodeGainMaps(list: Uint8Array, frame: GainMapArea): ShadingGrid | undefined {
  const maps = readMaps(list);
  if (maps.length === 0) return undefined;
  const rows = cellCount(maps.map(({ down }) => down));
  const columns = cellCount(maps.map(({ across }) => across));
  const channel = (colour: string): Float32Array => {
    const sites = [0, 1, 2, 3].filter((site) =>
      frame.order === "MONO" || frame.order[site] === colour
    );
    const gains = new Float32Array(rows * columns);
    for (const site of sites) {
      const product = new Float64Array(gains.length).fill(1);
      for (const map of maps) {
        const down = placesOn(map.down, rows, site >> 1, frame.height);
        const across = placesOn(map.across, columns, site & 1, frame.width);
        for (const row of down) {
          for (const column of across) {
            product[row.cell * columns + column.cell] *= interpolate(map, row.point, column.point);
          }
        }
      }
      product.forEach((gain, cell) => {
        if (!(gain >= 0 && gain <= MAX_GAIN)) {
          throw damaged(`its shading map has a gain of ${gain}`);
        }
        gains[cell] += gain / sites.length;
      });
    }
    return gains;
  };
  return { columns, rows, r: channel("R"), g: channel("G"), b: channel("B") };
}

function readMaps(list: Uint8Array): GainMap[] {
  const view = viewOf(list);
  const check = (isSound: boolean): void => {
    if (!isSound) throw damaged("its list of opcodes is malformed");
  };
  check(list.length >= 4);
  const maps: GainMap[] = [];
  for (let left = view.getUint32(0), at = 4; left > 0; left--) {
    const body = at + OPCODE_HEADER_BYTES;
    check(body <= list.length && body + view.getUint32(at + 12) <= list.length);
    const isGainMap = view.getUint32(at) === GAIN_MAP;
    at = body + view.getUint32(at + 12);
    if (!isGainMap) continue;
    check(at - body >= MAP_HEADER_BYTES && maps.length < MAX_MAPS);
    const [down, across] = [0, 1].map((axis) => ({
      from: view.getUint32(body + 4 * axis),
      to: view.getUint32(body + 8 + 4 * axis),
      pitch: view.getUint32(body + 24 + 4 * axis),
      points: view.getUint32(body + 32 + 4 * axis),
      spacing: view.getFloat64(body + 40 + 8 * axis),
      origin: view.getFloat64(body + 56 + 8 * axis),
    }));
    const planes = view.getUint32(body + 72);
    const gainCount = down.points * across.points * planes;
    check(gainCount > 0 && MAP_HEADER_BYTES + 4 * gainCount <= at - body);
    const gainAt = (row: number, column: number): number =>
      view.getFloat32(body + MAP_HEADER_BYTES + 4 * planes * (row * across.points + column));
    const firstPlane = view.getUint32(body + 16);
    if (firstPlane === 0) maps.push({ down, across, gainAt });
  }
  return maps;
}

function cellCount(axes: MapAxis[]): number {
  const { points } = axes[0];
  const isCentred = (axis: MapAxis): boolean =>
    axis.points === points && Math.abs(axis.spacing * points - 1) < 1e-6 &&
    Math.abs(axis.origin * points - 0.5) < 1e-6;
  return axes.every(isCentred) ? Math.min(points, MAX_GRID_SIDE) : RESAMPLED_SIDE;
}

/** The cells in which a map reaches rows or columns of one parity, each with its place in the map. */
function placesOn(
  { from, to, pitch, points, spacing, origin }: MapAxis,
  cells: number,
  parity: number,
  lengthPixels: number,
): { cell: number; point: number }[] {
  if (!(pitch === 1 || (pitch === 2 && from % 2 === parity))) return [];
  const places = [];
  for (let cell = 0; cell < cells; cell++) {
    const share = (cell + 0.5) / cells;
    if (share * lengthPixels < from - 1 || share * lengthPixels > to + 1) continue;
    places.push({ cell, point: clamp((share - origin) / spacing || 0, 0, points - 1) });
  }
  return places;
}

function interpolate({ gainAt }: GainMap, row: number, column: number): number {
  const left = Math.floor(column);
  const along = (at: number): number =>
    lerp(gainAt(at, left), gainAt(at, Math.ceil(column)), column - left);
  const top = Math.floor(row);
  return lerp(along(top), along(Math.ceil(row)), row - top);
}
