/** The back end's blocks that follow from one frame's parameters alone. */

import type { NoiseProfile, ShadingGrid } from "../../../formats/shot.ts";
import type { ChromaticAberration, IspParams, Sharpening, Tonemap } from "../../params.ts";
import type { Curve } from "../../statistics.ts";
import { CornerGains } from "../corner_gains.ts";
import { sampleCurve, wideningKnots } from "../curves.ts";
import { extraGain, putU16s, signed, truncated, unsigned } from "../fixed_point.ts";
import { AT, BAYER_BIT, RGB_BIT } from "./config_layout.ts";
import {
  type FixedMatrix,
  SHARPENING_FILTERS,
  SHARPENING_SIDES,
  SHARPENING_SWITCHES,
} from "./defaults.ts";

/** Without black levels, that block is off like any other. */
export type BackEndParams =
  & Omit<IspParams, "blackLevels">
  & Partial<Pick<IspParams, "blackLevels">>;

const COLOURS = ["r", "g", "b"] as const;
const SHADING_CORNERS = 33;
const ABERRATION_CORNERS = 9;
const CURVE_KNOTS = wideningKnots(512);
const MAX_CURVE_RISE = 16383;

const curveLevels = new Int32Array(CURVE_KNOTS.length);
const cornerGains = COLOURS.map(() => new CornerGains(SHADING_CORNERS, SHADING_CORNERS));

/** The level at which the front end leaves black in every channel. */
export function commonBlackLevel({ blackLevels }: Pick<BackEndParams, "blackLevels">): number {
  if (!blackLevels) return 0;
  return unsigned(Math.min(blackLevels[0], blackLevels[1], blackLevels[2], blackLevels[3]), 16);
}

/**
 * The hardware only subtracts black, which leaves white short of full scale. This gain makes that
 * up, as the Pi 4's ISP and the software one do.
 */
export function levelStretch(levels: Pick<BackEndParams, "blackLevels">): number {
  return 65_536 / (65_536 - commonBlackLevel(levels));
}

export function putMatrix(view: DataView, offset: number, matrix: FixedMatrix): void {
  putU16s(view, offset, matrix.coefficients);
  matrix.offsets.forEach((value, index) => view.setInt32(offset + 20 + 4 * index, value, true));
}

export function putNoise(view: DataView, offset: number, noise: NoiseProfile): void {
  view.setUint16(offset, unsigned(noise.constant, 16), true);
  view.setUint16(offset + 2, unsigned(noise.slope, 16, 8), true);
}

/** Each span is a level and a rise. What a rise cannot hold is made up in the following spans. */
function putCurve(view: DataView, offset: number, curve: Curve): void {
  sampleCurve(curve, CURVE_KNOTS, curveLevels);
  let level = curveLevels[0];
  for (let span = 0; span < CURVE_KNOTS.length - 1; span++) {
    const rise = truncated(curveLevels[span + 1] - level, 0, MAX_CURVE_RISE);
    view.setInt32(offset + 4 * span, level | rise << 16, true);
    level += rise;
  }
}

function tenBits(value: number): number {
  return value >= 1023 ? 1023 : value > 0 ? (value + 0.5) | 0 : 0;
}

/** Three 10-bit gains that share one of four ranges: 0.5 to 1.5, or 0 to 2, 4 or 8. */
export function shadingWord(r: number, g: number, b: number): number {
  const most = r > g ? (r > b ? r : b) : (g > b ? g : b);
  const isNearOne = most < 1.5 && r >= 0.5 && g >= 0.5 && b >= 0.5;
  const range = isNearOne ? 0 : most < 2 ? 1 : most < 4 ? 2 : 3;
  const scale = 1024 >> range, shift = isNearOne ? -511.5 : 0.5;
  return tenBits(r * scale + shift) | tenBits(g * scale + shift) << 10 |
    tenBits(b * scale + shift) << 20 | range << 30;
}

function putShading(view: DataView, grid: ShadingGrid): void {
  const r = cornerGains[0].of(grid.r, grid.columns, grid.rows);
  const g = cornerGains[1].of(grid.g, grid.columns, grid.rows);
  const b = cornerGains[2].of(grid.b, grid.columns, grid.rows);
  for (let corner = 0; corner < r.length; corner++) {
    view.setInt32(AT.shading + 4 + 4 * corner, shadingWord(r[corner], g[corner], b[corner]), true);
  }
}

function putAberration(view: DataView, { rx, ry, bx, by }: ChromaticAberration): void {
  for (let corner = 0; corner < ABERRATION_CORNERS ** 2; corner++) {
    const offset = AT.aberration + 4 + 4 * corner;
    view.setInt8(offset, signed(rx[corner], 7, 5));
    view.setInt8(offset + 1, signed(ry[corner], 7, 5));
    view.setInt8(offset + 2, signed(bx[corner], 7, 5));
    view.setInt8(offset + 3, signed(by[corner], 7, 5));
  }
}

function putTonemap(view: DataView, tonemap: Tonemap): void {
  putU16s(view, AT.tonemap, [
    truncated(tonemap.detailConstant, 0, 65535),
    unsigned(tonemap.detailSlope, 16, 8),
    unsigned(tonemap.iirStrength, 12, 4),
    unsigned(tonemap.strength, 12, 8),
  ]);
  putCurve(view, AT.tonemap + 8, tonemap.curve);
}

function saturationShift(params: BackEndParams, colour: typeof COLOURS[number]): number {
  return truncated(Math.round(params.saturationShifts?.[colour] ?? 0), 0, 2);
}

/** There is one gain for both greens, so `greenRatio` is left to green equalisation. */
function putGains(view: DataView, params: BackEndParams): void {
  const { colourGains, digitalGain } = params;
  const extra = extraGain(colourGains);
  for (let index = 0; index < COLOURS.length; index++) {
    const colour = COLOURS[index];
    const gain = unsigned(digitalGain * colourGains[colour] * extra, 14, 10);
    // The saturation block shifts each colour up again after the matrix.
    view.setUint16(AT.gains + 2 * index, gain >> saturationShift(params, colour), true);
  }
}

function putSharpening(view: DataView, { threshold, strength, limit }: Sharpening): void {
  for (let index = 0; index < SHARPENING_FILTERS.length; index++) {
    const { kernel, offset, slope, scale } = SHARPENING_FILTERS[index];
    for (let tap = 0; tap < kernel.length; tap++) {
      view.setInt8(AT.sharpen + 28 * index + tap, kernel[tap]);
    }
    const at = AT.sharpen + 140 + 8 * index;
    view.setUint16(at, unsigned(offset * threshold / 4, 16), true);
    view.setUint16(at + 2, unsigned(slope * threshold / 4, 12), true);
    view.setUint16(at + 4, scale, true);
  }
  for (let index = 0; index < SHARPENING_SIDES.length; index++) {
    const side = SHARPENING_SIDES[index], at = AT.sharpen + 180 + 24 * index;
    view.setUint16(at, unsigned(side.strength * strength, 12), true);
    view.setUint16(at + 2, unsigned(side.preLimit * limit, 16), true);
    putU16s(view, at + 4, side.response);
    view.setUint16(at + 22, unsigned(side.limit * limit, 16), true);
  }
  for (let index = 0; index < SHARPENING_SWITCHES.length; index++) {
    view.setUint8(AT.sharpen + 228 + index, SHARPENING_SWITCHES[index]);
  }
}

/** Returns the Bayer enable bits, but for shading and aberration, which belong with the tiles. */
export function putBayerBlocks(
  view: DataView,
  params: BackEndParams,
  hasOwnBlacks: boolean,
): number {
  const { defectStrength = 0, greenEqualisation, spatialDenoise, colourDenoise } = params;
  const black = commonBlackLevel(params);
  let bits = BAYER_BIT.gains;
  putGains(view, params);
  if (params.blackLevels) {
    for (let channel = 0; channel < 4; channel++) {
      const level = hasOwnBlacks ? unsigned(params.blackLevels[channel], 16) : black;
      view.setUint16(AT.blackLevel + 2 * channel, level, true);
    }
    bits |= BAYER_BIT.blackLevel;
  }
  if (defectStrength > 0) {
    // These are the margins by which a pixel must stand out, so strong correction has none.
    view.setUint8(AT.defects, defectStrength < 2 ? 1 : 0);
    view.setUint8(AT.defects + 1, defectStrength < 2 ? 8 : 0);
    bits |= BAYER_BIT.defects;
  }
  if (greenEqualisation) {
    const { offset, slope } = greenEqualisation;
    const fields = [truncated(offset, 0, 65535), unsigned(slope, 10, 10), 0, 65535];
    putU16s(view, AT.greenEqualisation, fields);
    bits |= BAYER_BIT.greenEqualisation;
  }
  if (spatialDenoise) {
    view.setUint16(AT.spatialDenoise, black, true);
    view.setUint8(AT.spatialDenoise + 2, unsigned(1 - spatialDenoise.strength, 8, 8));
    putNoise(view, AT.spatialDenoise + 4, spatialDenoise);
    putNoise(view, AT.spatialDenoise + 8, spatialDenoise.withoutTemporal ?? spatialDenoise);
    bits |= BAYER_BIT.spatialDenoise;
  }
  if (colourDenoise) {
    view.setUint16(AT.colourDenoise, unsigned(colourDenoise.threshold, 16), true);
    view.setUint8(AT.colourDenoise + 2, unsigned(colourDenoise.strength, 8, 8));
    bits |= BAYER_BIT.colourDenoise;
  }
  if (params.tonemap) {
    putTonemap(view, params.tonemap);
    bits |= BAYER_BIT.tonemap;
  }
  if (params.shading) putShading(view, params.shading);
  if (params.chromaticAberration) putAberration(view, params.chromaticAberration);
  return bits;
}

/** Returns the RGB enable bits. */
export function putRgbBlocks(view: DataView, params: BackEndParams): number {
  const { ccm, saturationShifts, sharpening, gamma } = params;
  let bits = 0;
  if (ccm) {
    for (let index = 0; index < 9; index++) {
      view.setInt16(AT.ccm + 2 * index, signed(ccm[index], 14, 10), true);
    }
    bits |= RGB_BIT.ccm;
  }
  if (saturationShifts) {
    COLOURS.forEach((colour, i) =>
      view.setUint8(AT.saturation + i, saturationShift(params, colour))
    );
    bits |= RGB_BIT.saturation;
  }
  if (sharpening) {
    putSharpening(view, sharpening);
    bits |= RGB_BIT.sharpen;
  }
  if (gamma) {
    putCurve(view, AT.gamma, gamma);
    bits |= RGB_BIT.gamma;
  }
  return bits;
}
