/**
 * Sharpens display values, by strengthening the fine detail in brightness that stands above noise.
 */

import { clamp } from "../../../common/numbers.ts";
import { SITE_PLANES, type StageContext } from "./stage_context.ts";
import { DISPLAY_WHITE, SITE } from "../kernels/layout.ts";
import type { Sharpening } from "../../params.ts";
import { COLOUR_PLANES, MOSAIC_PLANES, type Producer } from "../memory/rows.ts";

/** What factors of 1 stand for. The threshold, which noise adds to, and limit are 8-bit levels. */
const DEFAULTS: Sharpening = { threshold: 1, strength: 1.25, limit: 32 };
const LEVEL = DISPLAY_WHITE / 255;

export interface SharpenPlan {
  threshold: number;
  gain: number;
  limit: number;
  tamesHalos: boolean;
}

/** `noiseLevels` is the deviation of the noise that is left at mid grey, in 8-bit levels. */
export function planSharpen(
  params: Sharpening,
  noiseLevels: number,
  tamesHalos: boolean,
): SharpenPlan {
  const toWord = (value: number, most: number): number => clamp(Math.round(value), 0, most);
  return {
    threshold: toWord(params.threshold * (DEFAULTS.threshold + noiseLevels) * LEVEL, 32767),
    gain: toWord(params.strength * DEFAULTS.strength * 2048, 32767),
    limit: toWord(params.limit * DEFAULTS.limit * LEVEL, 16383),
    tamesHalos,
  };
}

export function sharpenStage(context: StageContext, plan: SharpenPlan, source: Producer): Producer {
  const { kernels, window: { span } } = context;
  const colours = context.ring("before sharpen", COLOUR_PLANES, 2, source);
  const brightness = context.ring("brightness", MOSAIC_PLANES, 3, (row, out) => {
    const from = colours.row(row);
    for (let site = 0; site < 4; site++) {
      kernels.takeBrightness(out + SITE_PLANES[site], from + site * SITE, span);
    }
  });
  return (row, out) => {
    const above = brightness.row(row - 1),
      here = brightness.row(row),
      below = brightness.row(row + 1);
    const { threshold, gain, limit, tamesHalos } = plan;
    const soft = colours.row(row);
    kernels.sharpenRow(out, soft, above, here, below, span, threshold, gain, limit, +tamesHalos);
  };
}
