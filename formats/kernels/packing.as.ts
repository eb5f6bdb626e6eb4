// Eight samples at a time, which take as many bytes as one has bits. Each function may read and
// write up to 16 bytes past its rows. The shuffles and factors come from formats/raw_samples.ts.

export function limitWords(from: usize, to: usize, count: i32, mask: i32, ceiling: i32): void {
  const masks = i16x8.splat(<i16> mask);
  const ceilings = i16x8.splat(<i16> ceiling);
  for (let done = 0; done < count; done += 8, from += 16, to += 16) {
    v128.store(to, i16x8.min_u(v128.and(v128.load(from), masks), ceilings));
  }
}

export function unpackCsi2(from: usize, to: usize, count: i32, bits: i32, tables: usize): void {
  const highShuffle = v128.load(tables);
  const lowShuffle = v128.load(tables, 16);
  const factors = v128.load(tables, 32);
  for (let done = 0; done < count; done += 8, from += bits, to += 16) {
    const bytes = v128.load(from);
    const high = i16x8.shl(i8x16.swizzle(bytes, highShuffle), bits - 8);
    const low = i16x8.shr_u(i16x8.mul(i8x16.swizzle(bytes, lowShuffle), factors), 24 - bits);
    v128.store(to, v128.or(high, low));
  }
}

export function unpackBits(from: usize, to: usize, count: i32, bits: i32, tables: usize): void {
  const firstShuffle = v128.load(tables);
  const secondShuffle = v128.load(tables, 16);
  const firstFactors = v128.load(tables, 32);
  const secondFactors = v128.load(tables, 48);
  for (let done = 0; done < count; done += 8, from += bits, to += 16) {
    const bytes = v128.load(from);
    const first = i32x4.mul(i8x16.swizzle(bytes, firstShuffle), firstFactors);
    const second = i32x4.mul(i8x16.swizzle(bytes, secondShuffle), secondFactors);
    v128.store(
      to,
      i16x8.narrow_i32x4_u(i32x4.shr_u(first, 32 - bits), i32x4.shr_u(second, 32 - bits)),
    );
  }
}

/** For 10, 12 or 14 bits, where four samples fill whole bytes. */
export function packBits(from: usize, to: usize, count: i32, bits: i32, tables: usize): void {
  const shuffle = v128.load(tables);
  const pairFactors = i32x4.splat(1 << 16 | 1 << bits);
  const lowHalves = i64x2.splat(0xffff_ffff);
  for (let done = 0; done < count; done += 8, from += 16, to += bits) {
    const pairs = i32x4.dot_i16x8_s(v128.load(from), pairFactors);
    const fours = v128.or(i64x2.shl(v128.and(pairs, lowHalves), 2 * bits), i64x2.shr_u(pairs, 32));
    v128.store(to, i8x16.swizzle(fours, shuffle));
  }
}
