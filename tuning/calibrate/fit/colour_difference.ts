/** CIEDE2000 (CIE 142-2001) between linear sRGB colours, in D65 Lab. */

import { differenceCiede2000 } from "culori";
import { transform, type Vector3 } from "../../../common/matrix3.ts";

// deno-fmt-ignore
/** To X, Y and Z as shares of white's. */
const TO_RELATIVE_XYZ = [
  0.4338873456, 0.3762240091, 0.1898886453,
  0.2126390059, 0.7151686788, 0.0721923153,
  0.0177500401, 0.1094476209, 0.8728023390,
];
const DEGREE = Math.PI / 180;
const difference: (first: object, second: object) => number = differenceCiede2000();

export function colourDifference(first: Vector3, second: Vector3): number {
  const colour = ([r, g, b]: Vector3): object => ({ mode: "lrgb", r, g, b });
  return difference(colour(first), colour(second));
}

export function labOf(linear: Vector3): Vector3 {
  const [x, y, z] = transform(TO_RELATIVE_XYZ, linear)
    .map((share) => share > 216 / 24389 ? Math.cbrt(share) : (24389 / 27 * share + 16) / 116);
  return [116 * y - 16, 500 * (x - y), 200 * (y - z)];
}

function vividness(chroma: number): number {
  return Math.sqrt(chroma ** 7 / (chroma ** 7 + 25 ** 7));
}

/** Three signed parts whose length is the difference, which is what a least-squares fit needs. */
export function differenceParts([l1, a1, b1]: Vector3, [l2, a2, b2]: Vector3): Vector3 {
  const stretch = 1.5 - vividness((Math.hypot(a1, b1) + Math.hypot(a2, b2)) / 2) / 2;
  const [c1, c2] = [Math.hypot(a1 * stretch, b1), Math.hypot(a2 * stretch, b2)];
  const [h1, h2] = [Math.atan2(b1, a1 * stretch), Math.atan2(b2, a2 * stretch)];
  const turn = h2 - h1 - 2 * Math.PI * Math.round((h2 - h1) / (2 * Math.PI));
  const hue = (h1 + turn / 2 + 2 * Math.PI) % (2 * Math.PI);
  const chroma = (c1 + c2) / 2;
  const fromMiddle = ((l1 + l2) / 2 - 50) ** 2;
  const hueWeight = 1 - 0.17 * Math.cos(hue - 30 * DEGREE) + 0.24 * Math.cos(2 * hue) +
    0.32 * Math.cos(3 * hue + 6 * DEGREE) - 0.2 * Math.cos(4 * hue - 63 * DEGREE);
  const blueness = Math.exp(-(((hue / DEGREE - 275) / 25) ** 2));
  const skew = -vividness(chroma) * Math.sin(60 * DEGREE * blueness);
  const inHue = 2 * Math.sqrt(c1 * c2) * Math.sin(turn / 2) / (1 + 0.015 * chroma * hueWeight);
  return [
    (l2 - l1) / (1 + 0.015 * fromMiddle / Math.sqrt(20 + fromMiddle)),
    (c2 - c1) / (1 + 0.045 * chroma) + skew * inHue,
    inHue * Math.sqrt(1 - skew * skew),
  ];
}
