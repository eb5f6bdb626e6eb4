// Short names for operations on four floats.

// @inline
export function all(value: f32): v128 {
  return f32x4.splat(value);
}

// @inline
export function add(a: v128, b: v128): v128 {
  return f32x4.add(a, b);
}

// @inline
export function sub(a: v128, b: v128): v128 {
  return f32x4.sub(a, b);
}

// @inline
export function mul(a: v128, b: v128): v128 {
  return f32x4.mul(a, b);
}

// @inline
export function most(a: v128, b: v128): v128 {
  return f32x4.pmax(a, b);
}

// @inline
export function clamp(value: v128, low: v128, high: v128): v128 {
  return f32x4.pmin(f32x4.pmax(value, low), high);
}

/** All ones in the lanes that lie from `low` to `high`. */
// @inline
export function between(value: v128, low: v128, high: v128): v128 {
  return v128.and(f32x4.ge(value, low), f32x4.le(value, high));
}

/** Adds the four lanes to the 64-bit float at `to`. */
// @inline
export function addLanesTo(to: usize, lanes: v128): void {
  const total = f32x4.extract_lane(lanes, 0) + f32x4.extract_lane(lanes, 1) +
    f32x4.extract_lane(lanes, 2) + f32x4.extract_lane(lanes, 3);
  store<f64>(to, load<f64>(to) + (total as f64));
}
