// The size of the noise at each level.

import { add, addSat, excess, least, splat, times } from "./lanes.as.ts";

/** The constant that `noiseAt` needs, to be made outside the loop. */
// @inline
export function rootBase(): v128 {
  return splat(512);
}

/**
 * `constant + slope * root` for a raw value, where `slope` is Q15 and `root` is `144 * sqrt(level)`
 * to within 12%. That is the least of three tangents, at levels 64, 1024 and 16384.
 */
// @inline
export function noiseAt(raw: v128, black: v128, constant: v128, slope: v128, base: v128): v128 {
  const level = excess(raw, black);
  const base4 = i16x8.shl(base, 2);
  const root = i16x8.min_u(
    i16x8.min_u(
      add(i16x8.shl(least(level, base4), 3), base),
      i16x8.add_sat_u(add(level, level), base4),
    ),
    add(i16x8.shr_u(level, 1), i16x8.shl(base, 4)),
  );
  return addSat(constant, times(root, slope));
}
