// Sums over windows of 16x16 samples of a grey plane.

// @inline
function total(lanes: v128): f64 {
  return (i32x4.extract_lane(lanes, 0) as f64) + (i32x4.extract_lane(lanes, 1) as f64) +
    (i32x4.extract_lane(lanes, 2) as f64) + (i32x4.extract_lane(lanes, 3) as f64);
}

/** The sum of squared differences between two windows of 16x16 samples of 12 bits. */
export function windowCost(a: usize, b: usize, pitch: usize): f64 {
  let sums = i32x4.splat(0);
  for (let row = 0; row < 16; row++, a += pitch, b += pitch) {
    const left = i16x8.sub(v128.load(a), v128.load(b));
    const right = i16x8.sub(v128.load(a, 16), v128.load(b, 16));
    sums = i32x4.add(
      sums,
      i32x4.add(i32x4.dot_i16x8_s(left, left), i32x4.dot_i16x8_s(right, right)),
    );
  }
  return total(sums);
}

/** The sum of the squares of such a window, which undoes `rootRow`. */
export function windowSum(at: usize, pitch: usize): f64 {
  let sums = i32x4.splat(0);
  for (let row = 0; row < 16; row++, at += pitch) {
    const left = v128.load(at);
    const right = v128.load(at, 16);
    sums = i32x4.add(
      sums,
      i32x4.add(i32x4.dot_i16x8_s(left, left), i32x4.dot_i16x8_s(right, right)),
    );
  }
  return total(sums);
}

/** Whether any sample of such a window is above `limit`. */
export function windowExceeds(at: usize, pitch: usize, limit: i32): bool {
  let highest = i16x8.splat(0);
  for (let row = 0; row < 16; row++, at += pitch) {
    highest = i16x8.max_s(highest, i16x8.max_s(v128.load(at), v128.load(at, 16)));
  }
  return v128.any_true(i16x8.gt_s(highest, i16x8.splat(limit as i16)));
}
