// The size of the noise at each level.

import { add, addSat, excess, least, splat, times } from "./lanes.as.ts";

/**
 * About `144 * sqrt(level)`, to within 12%, as the least of three tangents. They touch the curve
 * at levels 64, 1024 and 16384.
 */
// @inline
export function root(level: v128): v128 {
  const low = least(level, splat(4000));
  return least(
    least(add(i16x8.shl(low, 3), splat(512)), addSat(addSat(level, level), splat(2048))),
    add(i16x8.shr_u(level, 1), splat(8192)),
  );
}

/** `constant + slope * root(level)` for a raw value, where `slope` is Q15. */
// @inline
export function noiseAt(raw: v128, black: v128, constant: v128, slope: v128): v128 {
  return addSat(constant, times(root(excess(raw, black)), slope));
}
