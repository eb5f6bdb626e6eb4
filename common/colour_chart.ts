import type { Vector3 } from "./matrix3.ts";

export const CHART_COLUMNS = 6;
export const CHART_ROWS = 4;

/** The 24-patch colour chart as 8-bit sRGB, in reading order from dark skin to black. */
// deno-fmt-ignore
export const CHART_SRGB: readonly Vector3[] = [
  [116, 81, 67], [199, 147, 129], [91, 122, 156], [90, 108, 64], [130, 128, 176], [92, 190, 172],
  [224, 124, 47], [68, 91, 170], [198, 82, 97], [94, 58, 106], [159, 189, 63], [230, 162, 39],
  [35, 63, 147], [67, 149, 74], [180, 49, 57], [238, 198, 20], [193, 84, 151], [0, 136, 170],
  [245, 245, 243], [200, 202, 202], [161, 163, 163], [121, 121, 122], [82, 84, 86], [49, 49, 51],
];

/** Linear light, 0 to 1, of an 8-bit sRGB colour. */
export function linearFromSrgb([r, g, b]: Vector3): Vector3 {
  const decode = (code: number): number =>
    code <= 10.31 ? code / 255 / 12.92 : ((code / 255 + 0.055) / 1.055) ** 2.4;
  return [decode(r), decode(g), decode(b)];
}
