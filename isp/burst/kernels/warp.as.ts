// Moves a tile of a mosaic by a fraction of a pixel, with the filters of `../shift_filters.ts`.

/** Two results in 8192ths, as a pair of neighbouring samples. */
// @inline
function paired(even: v128, odd: v128): v128 {
  return i16x8.shuffle(i32x4.shl(even, 3), i32x4.shl(odd, 3), 1, 9, 3, 11, 5, 13, 7, 15);
}

// @inline
function tap(sum: v128, samples: v128, weights: v128): v128 {
  return i32x4.add(sum, i32x4.dot_i16x8_s(samples, weights));
}

/**
 * Makes `rows` rows of 32 pixels. `source` is the corner of the first pixel's 6x5 window, and
 * `filters` holds 30 weights for each of the four sites in reading order.
 */
export function warpTile(out: usize, source: usize, pitch: usize, rows: i32, filters: usize): void {
  const half = i32x4.splat(4096);
  for (let row = 0; row < rows; row++, out += pitch, source += pitch) {
    let weights = filters + (row & 1) * 120;
    let even0 = half, even1 = half, even2 = half, even3 = half;
    let odd0 = half, odd1 = half, odd2 = half, odd3 = half;
    for (let line = source, end = source + 5 * pitch; line < end; line += pitch) {
      for (let at = line; at < line + 12; at += 4, weights += 4) {
        // The furthest read comes first, so that its bounds check serves for the others.
        const forOdd = v128.load32_splat(weights, 60);
        const forEven = v128.load32_splat(weights);
        let samples = v128.load(at, 48);
        even3 = tap(even3, samples, forEven);
        odd3 = tap(odd3, samples, forOdd);
        samples = v128.load(at, 32);
        even2 = tap(even2, samples, forEven);
        odd2 = tap(odd2, samples, forOdd);
        samples = v128.load(at, 16);
        even1 = tap(even1, samples, forEven);
        odd1 = tap(odd1, samples, forOdd);
        samples = v128.load(at, 0);
        even0 = tap(even0, samples, forEven);
        odd0 = tap(odd0, samples, forOdd);
      }
    }
    v128.store(out, paired(even0, odd0), 0);
    v128.store(out, paired(even1, odd1), 16);
    v128.store(out, paired(even2, odd2), 32);
    v128.store(out, paired(even3, odd3), 48);
  }
}
