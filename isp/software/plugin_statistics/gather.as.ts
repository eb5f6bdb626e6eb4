// Unpacks chosen 2x2 cells of a raw frame to words on the 16-bit scale. `rows` lists the address of
// each row of cells. `columns` lists where in a row each cell's group of four pixels starts,
// doubled, plus 1 for the group's second cell. Each `recipe` comes from `unpacking.ts`.

// @inline
function pick(bytes: v128, indices: v128): v128 {
  return i8x16.relaxed_swizzle(bytes, indices);
}

// @inline
function join(high: v128, low: v128, largest: v128, scale: v128, lift: v128, mask: v128): v128 {
  const top = i16x8.mul(i16x8.min_u(high, largest), scale);
  return v128.or(top, v128.and(i16x8.shr_u(i16x8.mul(low, lift), 8), mask));
}

/** Eight bytes from each of two rows. */
// @inline
function loadGroups(first: usize, second: usize, offset: usize): v128 {
  return v128.load_lane<u64>(second + offset, v128.load_zero<u64>(first + offset), 1);
}

// @inline
function zipLow(a: v128, b: v128): v128 {
  return v128.shuffle<u32>(a, b, 0, 4, 1, 5);
}

// @inline
function zipHigh(a: v128, b: v128): v128 {
  return v128.shuffle<u32>(a, b, 2, 6, 3, 7);
}

// @inline
function lowHalves(a: v128, b: v128): v128 {
  return v128.shuffle<u64>(a, b, 0, 2);
}

// @inline
function highHalves(a: v128, b: v128): v128 {
  return v128.shuffle<u64>(a, b, 1, 3);
}

/** Writes R, Gr, Gb and B wherever a row crosses a column. Blue's row is `toBlue` from red's. */
export function gatherCells(
  out: usize,
  rows: usize,
  rowCount: usize,
  columns: usize,
  columnCount: usize,
  toBlue: isize,
  recipe: usize,
): void {
  const largest = v128.load(recipe), scale = v128.load(recipe, 16), mask = v128.load(recipe, 32);
  const high = v128.load(recipe, 48), low = v128.load(recipe, 64), lift = v128.load(recipe, 80);
  const end = columns + 4 * columnCount;
  for (let row: usize = 0; row < rowCount; row++) {
    const red = load<u32>(rows + 4 * row) as usize, blue = red + toBlue;
    for (let at = columns; at < end; at += 4) {
      const column = load<u32>(at) as usize, bytes = loadGroups(red, blue, column >> 1);
      const both = join(pick(bytes, high), pick(bytes, low), largest, scale, lift, mask);
      if (column & 1) v128.store_lane<u64>(out, both, 1);
      else v128.store_lane<u64>(out, both, 0);
      out += 8;
    }
  }
}

/** The same for Gr and Gb alone, four columns at a time. Each four are written top to bottom. */
export function gatherGreenColumns(
  out: usize,
  rows: usize,
  rowCount: usize,
  columns: usize,
  columnCount: usize,
  toBlue: isize,
  recipe: usize,
): void {
  const largest = v128.load(recipe), scale = v128.load(recipe, 16), mask = v128.load(recipe, 32);
  const parts = v128.load(recipe, 48);
  const firstLift = v128.load(recipe, 64), secondLift = v128.load(recipe, 80);
  const end = columns + 4 * columnCount;
  for (let row: usize = 0; row < rowCount; row++) {
    const red = load<u32>(rows + 4 * row) as usize, blue = red + toBlue;
    let to = out + 16 * row;
    for (let at = columns; at < end; at += 16) {
      const four = v128.load(at), offsets = i32x4.shr_u(four, 1);
      const isSecond = i32x4.shr_s(i32x4.shl(four, 31), 31);
      const a = pick(loadGroups(red, blue, i32x4.extract_lane(offsets, 0)), parts);
      const b = pick(loadGroups(red, blue, i32x4.extract_lane(offsets, 1)), parts);
      const c = pick(loadGroups(red, blue, i32x4.extract_lane(offsets, 2)), parts);
      const d = pick(loadGroups(red, blue, i32x4.extract_lane(offsets, 3)), parts);
      const ab = zipLow(a, b), cd = zipLow(c, d), ab2 = zipHigh(a, b), cd2 = zipHigh(c, d);
      const high = v128.bitselect(lowHalves(ab2, cd2), lowHalves(ab, cd), isSecond);
      const low = v128.bitselect(highHalves(ab2, cd2), highHalves(ab, cd), isSecond);
      const lift = v128.bitselect(secondLift, firstLift, isSecond);
      v128.store(to, join(high, low, largest, scale, lift, mask));
      to += 16 * rowCount;
    }
  }
}

/** Gr and Gb of the four cells in eight pixels. */
// @inline
function fourGreens(
  red: usize,
  toBlue: isize,
  grParts: v128,
  gbParts: v128,
  largest: v128,
  scale: v128,
  lift: v128,
  mask: v128,
): v128 {
  const gr = pick(v128.load(red), grParts), gb = pick(v128.load(red + toBlue), gbParts);
  const high = v128.shuffle<u16>(gr, gb, 0, 8, 1, 9, 2, 10, 3, 11);
  const low = v128.shuffle<u16>(gr, gb, 4, 12, 5, 13, 6, 14, 7, 15);
  return join(high, low, largest, scale, lift, mask);
}

/** Writes Gr and Gb of four rows, a vector for each column from the start of a group on. */
export function gatherGreenRows(
  out: usize,
  rows: usize,
  offset: usize,
  columnCount: usize,
  groupBytes: usize,
  toBlue: isize,
  recipe: usize,
): void {
  const largest = v128.load(recipe), scale = v128.load(recipe, 16), mask = v128.load(recipe, 32);
  const gr = v128.load(recipe, 48), gb = v128.load(recipe, 64), lift = v128.load(recipe, 80);
  const row0 = load<u32>(rows) as usize, row1 = load<u32>(rows, 4) as usize;
  const row2 = load<u32>(rows, 8) as usize, row3 = load<u32>(rows, 12) as usize;
  for (const end = out + 16 * columnCount; out < end; out += 64) {
    const a = fourGreens(row0 + offset, toBlue, gr, gb, largest, scale, lift, mask);
    const b = fourGreens(row1 + offset, toBlue, gr, gb, largest, scale, lift, mask);
    const c = fourGreens(row2 + offset, toBlue, gr, gb, largest, scale, lift, mask);
    const d = fourGreens(row3 + offset, toBlue, gr, gb, largest, scale, lift, mask);
    const ab = zipLow(a, b), cd = zipLow(c, d), ab2 = zipHigh(a, b), cd2 = zipHigh(c, d);
    v128.store(out, highHalves(ab2, cd2), 48);
    v128.store(out, lowHalves(ab2, cd2), 32);
    v128.store(out, highHalves(ab, cd), 16);
    v128.store(out, lowHalves(ab, cd));
    offset += 2 * groupBytes;
  }
}

/** Decompands words through the ISP's table, which works at half scale. */
export function expandWords(words: usize, count: usize, table: usize): void {
  for (const end = words + 2 * count; words < end; words += 2) {
    store<u16>(words, load<u16>(table + ((load<u16>(words) as usize) & ~1)) << 1);
  }
}
