// JPEG's bits run from the high end of each byte, and WebAssembly cannot swap a word's bytes in one
// step. So coded data is kept backwards, below a `top` address, where a little-endian 64-bit word
// holds the next bits in order from its high end.

// @inline
export function reversed(bytes: v128): v128 {
  return i8x16.swizzle(bytes, i8x16(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0));
}

/** How many bytes come before the first 0xff, or 16. */
// @inline
export function plainBytes(bytes: v128): i32 {
  return ctz(i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(-1))) | 1 << 16);
}
