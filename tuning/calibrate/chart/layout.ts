/** The chart's patches, which are numbered from 0 in reading order. */

import { CHART_COLUMNS, CHART_SRGB } from "../../../common/colour_chart.ts";

export interface PatchPlace {
  column: number;
  row: number;
}

// deno-fmt-ignore
export const PATCH_NAMES: readonly string[] = [
  "dark skin", "light skin", "blue sky", "foliage", "blue flower", "bluish green",
  "orange", "purplish blue", "moderate red", "purple", "yellow green", "orange yellow",
  "blue", "green", "red", "yellow", "magenta", "cyan",
  "white", "neutral 8", "neutral 6.5", "neutral 5", "neutral 3.5", "black",
];

export const PLACES: readonly PatchPlace[] = CHART_SRGB.map((_, patch) => ({
  column: patch % CHART_COLUMNS,
  row: Math.floor(patch / CHART_COLUMNS),
}));

/** Dark skin, bluish green, black and white. */
export const CORNER_PATCHES: readonly number[] = [0, 5, 23, 18];

export function patchAt({ column, row }: PatchPlace): number {
  return row * CHART_COLUMNS + column;
}
