/** Reads real scenes with their light: for each camera, a JSON file and a sheet of 32x32 tiles. */

import { join } from "node:path";
import { inflateSync } from "node:zlib";
import * as v from "valibot";
import type { GreyRatios } from "../../algorithms/awb/learned/plane.ts";
import { Locus } from "../../algorithms/awb/locus.ts";
import { type AwbParameters, awbSchema } from "../../algorithms/awb/schema.ts";
import { UsableZones } from "../../algorithms/awb/zones.ts";
import { bracket } from "../../algorithms/curve.ts";
import { lerp } from "../../common/numbers.ts";

export const TILE = 32;
const TILES_PER_ROW = 32;

/** Red, green and blue in turn, on the 16-bit scale. A zone that was clipped or masked is 0. */
export interface Picture {
  columns: number;
  rows: number;
  values: Float32Array;
}

type ShadingTables = { ct: number; table: number[] }[];

interface Shading {
  luminance_lut: number[];
  luminance_strength?: number;
  calibrations_Cr: ShadingTables;
  calibrations_Cb: ShadingTables;
}

export interface SceneCamera {
  name: string;
  parameters: AwbParameters;
  locus: Locus;
  /** Present where the pictures still have their lens shading. */
  shading?: Shading;
}

export interface Scene {
  camera: SceneCamera;
  picture: Picture;
  light: GreyRatios;
  /** The Pi scenes alone have these. Their light is the tuning's curve at `kelvin`. */
  kelvin?: number;
  lux?: number;
  batch?: number;
}

function paeth(left: number, above: number, corner: number): number {
  const [a, b, c] = [above - corner, left - corner, left + above - 2 * corner].map(Math.abs);
  return a <= b && a <= c ? left : b <= c ? above : corner;
}

/** The samples of a 16-bit RGB PNG that is as wide as a sheet. */
function readSheet(path: string): DataView {
  const file = Deno.readFileSync(path);
  const view = new DataView(file.buffer);
  const width = TILE * TILES_PER_ROW;
  if (view.getUint32(16) !== width || file[24] !== 16 || file[25] !== 2 || file[28] !== 0) {
    throw new Error(`${path} is not a 16-bit RGB PNG, ${width} wide and without interlacing`);
  }
  const packed = new Uint8Array(file.length);
  let length = 0;
  for (let at = 8; at < file.length; at += 12 + view.getUint32(at)) {
    if (String.fromCharCode(...file.subarray(at + 4, at + 8)) !== "IDAT") continue;
    packed.set(file.subarray(at + 8, at + 8 + view.getUint32(at)), length);
    length += view.getUint32(at);
  }
  const filtered = inflateSync(packed.subarray(0, length));
  const stride = width * 6;
  const bytes = new Uint8Array(stride * view.getUint32(20));
  for (let row = 0; row < bytes.length / stride; row++) {
    const filter = filtered[row * (stride + 1)];
    for (let column = 0, at = row * stride; column < stride; column++, at++) {
      const left = column < 6 ? 0 : bytes[at - 6];
      const above = row ? bytes[at - stride] : 0;
      let guess = filter === 1 ? left : filter === 2 ? above : filter === 3 ? left + above >> 1 : 0;
      if (filter === 4) guess = paeth(left, above, row && column >= 6 ? bytes[at - stride - 6] : 0);
      bytes[at] = filtered[at + row + 1] + guess;
    }
  }
  return new DataView(bytes.buffer);
}

function tileOf(sheet: DataView, index: number): Picture {
  const values = new Float32Array(TILE * TILE * 3);
  for (let row = 0; row < TILE; row++) {
    const line = Math.floor(index / TILES_PER_ROW) * TILE + row;
    const start = (line * TILES_PER_ROW + index % TILES_PER_ROW) * TILE * 3;
    for (let at = 0; at < TILE * 3; at++) {
      values[row * TILE * 3 + at] = sheet.getUint16(2 * (start + at));
    }
  }
  return { columns: TILE, rows: TILE, values };
}

/** A camera without a stock tuning gets the imx708's white balance, with its own curve. */
function cameraOf(
  name: string,
  facts: { stock_tuning?: string; ct_curve?: number[] },
  reference: string,
): SceneCamera {
  const path = join(reference, "tunings", facts.stock_tuning ?? "pisp/imx708.json");
  const blocks = Object.assign({}, ...JSON.parse(Deno.readTextFileSync(path)).algorithms);
  const { enabled: _, ...stock } = blocks["rpi.awb"];
  const { ct_curve } = facts;
  const own = ct_curve && { ct_curve, transverse_pos: 0.02, transverse_neg: 0.02 };
  const parameters = v.parse(awbSchema, { ...stock, ...own });
  const shading = own ? undefined : blocks["rpi.alsc"];
  return { name, parameters, locus: new Locus(parameters.ct_curve!), shading };
}

/** The scenes of every camera whose name starts with `prefix`. */
export function readScenes(reference: string, prefix: string): Scene[] {
  const folder = join(reference, "awb");
  const names = [...Deno.readDirSync(folder)].map(({ name }) => name)
    .filter((name) => name.startsWith(prefix) && name.endsWith(".json"))
    .map((name) => name.slice(0, -".json".length)).sort();
  return names.flatMap((name) => {
    const facts = JSON.parse(Deno.readTextFileSync(join(folder, `${name}.json`)));
    const camera = cameraOf(name, facts, reference);
    const sheet = readSheet(join(folder, `${name}.png`));
    return (facts.scenes as Record<string, number>[]).map(({ r, b, kelvin, lux, batch }, at) => (
      { camera, picture: tileOf(sheet, at), light: { red: r, blue: b }, kelvin, lux, batch }
    ));
  });
}

/** A copy of the scene, as the tuning's shading tables for a temperature correct it. */
export function withoutShading({ camera: { shading }, picture }: Scene, kelvin: number): Picture {
  if (!shading) return { ...picture, values: picture.values.slice() };
  const tableOf = (tables: ShadingTables): number[] => {
    const [warm, cool, fraction] = bracket(tables, ({ ct }) => ct, kelvin);
    const gains = warm.table.map((gain, zone) => lerp(gain, cool.table[zone], fraction));
    const least = Math.min(...gains);
    return gains.map((gain) => gain / least);
  };
  const colours = [tableOf(shading.calibrations_Cr), undefined, tableOf(shading.calibrations_Cb)];
  const values = picture.values.map((value, at) => {
    const zone = Math.floor(at / 3);
    const luminance = lerp(1, shading.luminance_lut[zone], shading.luminance_strength ?? 1);
    return value * luminance * (colours[at % 3]?.[zone] ?? 1);
  });
  return { ...picture, values };
}

/** A Pi 4's 16x12 zones. Like the ISP, it averages what is not clipped. */
export function coarsened({ columns, rows, values }: Picture): Picture {
  const coarse = { columns: 16, rows: 12, values: new Float32Array(16 * 12 * 3) };
  const counts = new Float32Array(16 * 12);
  for (let zone = 0; zone < columns * rows; zone++) {
    if (values[zone * 3 + 1] === 0) continue;
    const row = Math.floor((Math.floor(zone / columns) + 0.5) * coarse.rows / rows);
    const to = row * coarse.columns + Math.floor((zone % columns + 0.5) * coarse.columns / columns);
    for (let channel = 0; channel < 3; channel++) {
      coarse.values[to * 3 + channel] += values[zone * 3 + channel];
    }
    counts[to]++;
  }
  for (let at = 0; at < coarse.values.length; at++) coarse.values[at] /= counts[at / 3 | 0] || 1;
  return coarse;
}

export function zonesIn({ columns, rows, values }: Picture, leastGreen: number): UsableZones {
  const zones = new UsableZones(columns, rows);
  for (let at = 0; at < values.length; at += 3) {
    if (values[at + 1] >= leastGreen) zones.add(at / 3, values[at], values[at + 1], values[at + 2]);
  }
  return zones;
}
