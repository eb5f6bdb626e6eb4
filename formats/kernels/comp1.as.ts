// PISP_COMP1, the Pi 5's compressed raw format.
//
// Eight pixels of a row take two little-endian 32-bit words, the first for the even pixels and the
// second for the odd. A word's lowest two bits are its mode, which sets the step between levels.
// The rest gives four codes, and a code's level plus 2048 is the sample, on the 16-bit scale.
//
// - Modes 0 to 2 store the lesser of the two inner codes (9 bits), their difference plus 64, and
//   each outer code as its height above a base 64 below its neighbour (7 bits each). In mode 2 a
//   base is at most 384, and a first field from 384 up means that both inner codes are given
//   directly, the second less 384.
// - Mode 3 stores two pairs of codes below 176, in 15 bits a pair.
//
// Each 16-bit lane decodes one word both ways and keeps the way that its mode names.

// @inline
function lanes(value: i32): v128 {
  return i16x8.splat(<i16> value);
}

/** How many times 176 goes into a pair's upper 11 bits. 187 / 2048 is just over 1 / 11. */
// @inline
function pairQuotient(pair: v128): v128 {
  return i16x8.shr_u(i16x8.mul(i16x8.shr_u(pair, 8), lanes(187)), 11);
}

/** Code 174 of mode 3 is already white, and a higher one would overflow its lane. */
// @inline
function firstOfPair(pair: v128, quotient: v128): v128 {
  return i16x8.min_s(v128.or(v128.and(pair, lanes(15)), i16x8.shl(quotient, 4)), lanes(174));
}

// @inline
function secondOfPair(pair: v128, quotient: v128): v128 {
  return i16x8.min_s(i16x8.sub(i16x8.shr_u(pair, 4), i16x8.mul(quotient, lanes(176))), lanes(174));
}

/** Levels rise by `step` a code, and by twice that from code `knee`. */
// @inline
function sampleOf(code: v128, step: v128, knee: v128): v128 {
  const steps = i16x8.add(code, i16x8.sub_sat_u(code, knee));
  return i16x8.add_sat_u(i16x8.mul(steps, step), lanes(2048));
}

/** Decodes 32 pixels at a time, so it may read 31 bytes and write 62 past the row. */
export function unpackComp1(from: usize, to: usize, count: i32): void {
  const stepsByMode = i16x8(16, 64, 128, 256, 0, 0, 0, 0);
  const kneesByMode = i16x8(320, 1000, 1000, 94, 0, 0, 0, 0);
  const baseLimitsByMode = i16x8(1000, 1000, 384, 1000, 0, 0, 0, 0);
  for (let done = 0; done < count; done += 32, from += 32, to += 64) {
    const left = v128.load(from);
    const right = v128.load(from, 16);
    const low = i16x8.shuffle(left, right, 0, 2, 4, 6, 8, 10, 12, 14);
    const high = i16x8.shuffle(left, right, 1, 3, 5, 7, 9, 11, 13, 15);
    const mode = v128.and(low, lanes(3));
    const byMode = i16x8.add(i16x8.mul(mode, lanes(0x0202)), lanes(0x0100));
    const baseLimit = i8x16.swizzle(baseLimitsByMode, byMode);

    const lesser = v128.and(i16x8.shr_u(low, 2), lanes(511));
    const gap = v128.or(i16x8.shr_u(low, 11), i16x8.shl(v128.and(high, lanes(3)), 5));
    const isRelative = i16x8.gt_s(baseLimit, lesser);
    let second = i16x8.add(lesser, v128.and(i16x8.sub_sat_u(lanes(64), gap), isRelative));
    let third = v128.bitselect(
      i16x8.add(lesser, i16x8.sub_sat_u(gap, lanes(64))),
      i16x8.add(gap, lanes(384)),
      isRelative,
    );
    let first = i16x8.add(
      i16x8.min_s(i16x8.sub_sat_u(second, lanes(64)), baseLimit),
      v128.and(i16x8.shr_u(high, 2), lanes(127)),
    );
    let fourth = i16x8.add(
      i16x8.min_s(i16x8.sub_sat_u(third, lanes(64)), baseLimit),
      i16x8.shr_u(high, 9),
    );

    const isPaired = i16x8.eq(mode, lanes(3));
    if (v128.any_true(isPaired)) {
      const leftPair = v128.or(i16x8.shr_u(low, 2), i16x8.shr_u(i16x8.shl(high, 15), 1));
      const rightPair = i16x8.shr_u(high, 1);
      const leftQuotient = pairQuotient(leftPair);
      const rightQuotient = pairQuotient(rightPair);
      first = v128.bitselect(firstOfPair(leftPair, leftQuotient), first, isPaired);
      second = v128.bitselect(secondOfPair(leftPair, leftQuotient), second, isPaired);
      third = v128.bitselect(firstOfPair(rightPair, rightQuotient), third, isPaired);
      fourth = v128.bitselect(secondOfPair(rightPair, rightQuotient), fourth, isPaired);
    }

    const step = i8x16.swizzle(stepsByMode, byMode);
    const knee = i8x16.swizzle(kneesByMode, byMode);
    first = sampleOf(first, step, knee);
    second = sampleOf(second, step, knee);
    third = sampleOf(third, step, knee);
    fourth = sampleOf(fourth, step, knee);

    // Two lanes side by side are neighbouring pixels, so a 4x4 transposition puts all in order.
    const earlyHeads = i32x4.shuffle(first, second, 0, 4, 1, 5);
    const earlyTails = i32x4.shuffle(third, fourth, 0, 4, 1, 5);
    const lateHeads = i32x4.shuffle(first, second, 2, 6, 3, 7);
    const lateTails = i32x4.shuffle(third, fourth, 2, 6, 3, 7);
    v128.store(to, i64x2.shuffle(earlyHeads, earlyTails, 0, 2));
    v128.store(to, i64x2.shuffle(earlyHeads, earlyTails, 1, 3), 16);
    v128.store(to, i64x2.shuffle(lateHeads, lateTails, 0, 2), 32);
    v128.store(to, i64x2.shuffle(lateHeads, lateTails, 1, 3), 48);
  }
}
