// What both ISPs do to a piece of mosaic, in its simplest form: a bilinear demosaic, black level,
// shading, gains, a global tone curve, matrices, gamma and a separable scaler. The black level and
// the gains follow the demosaic, which changes little and lets it run on the sampled pixels alone.
// Rows hold red, green and blue in turn, on the 16-bit scale.

import { scratch } from "./raw_memory.ts";

const [developedRow, gainsRow, scaledRow, rowRing] = [0, 1, 2, 3].map(() => scratch(Float32Array));

export const clip = (level) => level < 0 ? 0 : level > 65535 ? 65535 : level;

/** A table of 65536 levels, from the knots of a curve. */
export function curveTable(xs, ys) {
  const table = new Uint16Array(65536).fill(ys[0]);
  for (let span = 0; span + 1 < xs.length; span++) {
    const from = xs[span], to = xs[span + 1], y = ys[span];
    const slope = (ys[span + 1] - y) / (to - from);
    for (let x = from; x <= to && x < 65536; x++) table[x] = clip(y + slope * (x - from));
  }
  return table;
}

function demosaicRow({ pixels, stride, width, height, redX, redY, isMono }, y, xs, row) {
  const here = y * stride;
  const above = here + (y > 0 ? -stride : stride);
  const below = here + (y < height - 1 ? stride : -stride);
  // A row has green and one other colour: its own.
  const isBlueRow = (y ^ redY) & 1, own = 2 * isBlueRow, other = 2 - own, ownX = redX ^ isBlueRow;
  for (let index = 0, at = 0; index < xs.length; index++, at += 3) {
    const x = xs[index], centre = pixels[here + x];
    if (isMono) {
      row[at] = row[at + 1] = row[at + 2] = centre;
      continue;
    }
    const left = x > 0 ? x - 1 : 1, right = x < width - 1 ? x + 1 : x - 1;
    const across = pixels[here + left] + pixels[here + right];
    const down = pixels[above + x] + pixels[below + x];
    if ((x ^ ownX) & 1) {
      row[at + own] = across >> 1;
      row[at + 1] = centre;
      row[at + other] = down >> 1;
    } else {
      row[at + own] = centre;
      row[at + 1] = across + down >> 2;
      row[at + other] = pixels[above + left] + pixels[above + right] + pixels[below + left] +
          pixels[below + right] >> 2;
    }
  }
}

const NO_SHADING = {
  ...{ gains: new Float32Array(12).fill(1), columns: 2, rows: 2 },
  ...{ x0: 0, y0: 0, stepX: 0, stepY: 0 },
};

/** Takes off the black, and applies the gains and the grid, on which pixel 0 lies at `x0`, `y0`. */
export function levelRow(row, y, xs, { black, gains, shading = NO_SHADING }) {
  const { columns, rows, x0, stepX } = shading;
  const place = Math.min(rows - 1, shading.y0 + y * shading.stepY);
  const upper = Math.min(rows - 2, place | 0), share = place - upper, length = 3 * columns;
  const line = gainsRow(length);
  for (let at = 0, from = upper * length; at < length; at++, from++) {
    const gain = shading.gains[from];
    line[at] = gains[at % 3] * (gain + share * (shading.gains[from + length] - gain));
  }
  const blackR = black[0], blackG = black[1], blackB = black[2], lastCell = columns - 2;
  for (let index = 0, at = 0; index < xs.length; index++, at += 3) {
    const column = x0 + xs[index] * stepX;
    const cell = column > lastCell ? lastCell : column | 0, part = column - cell, from = 3 * cell;
    const r = line[from], g = line[from + 1], b = line[from + 2];
    row[at] = clip((row[at] - blackR) * (r + part * (line[from + 3] - r)));
    row[at + 1] = clip((row[at + 1] - blackG) * (g + part * (line[from + 4] - g)));
    row[at + 2] = clip((row[at + 2] - blackB) * (b + part * (line[from + 5] - b)));
  }
}

function toneRow(row, length, curve) {
  for (let at = 0; at < length; at += 3) {
    const luma = 0.299 * row[at] + 0.587 * row[at + 1] + 0.114 * row[at + 2] | 0 || 1;
    const gain = curve[luma] / luma;
    row[at] = clip(row[at] * gain);
    row[at + 1] = clip(row[at + 1] * gain);
    row[at + 2] = clip(row[at + 2] * gain);
  }
}

/** `matrix` is a Float64Array of nine factors by rows, and three offsets. */
export function matrixRow(row, length, matrix) {
  const m0 = matrix[0], m1 = matrix[1], m2 = matrix[2], m3 = matrix[3], m4 = matrix[4];
  const m5 = matrix[5], m6 = matrix[6], m7 = matrix[7], m8 = matrix[8];
  const offset0 = matrix[9], offset1 = matrix[10], offset2 = matrix[11];
  for (let at = 0; at < length; at += 3) {
    const r = row[at], g = row[at + 1], b = row[at + 2];
    row[at] = clip(m0 * r + m1 * g + m2 * b + offset0);
    row[at + 1] = clip(m3 * r + m4 * g + m5 * b + offset1);
    row[at + 2] = clip(m6 * r + m7 * g + m8 * b + offset2);
  }
}

function curveRow(row, length, curve) {
  for (let at = 0; at < length; at++) row[at] = curve[row[at] | 0];
}

export const EXCHANGE = Float64Array.of(0, 0, 1, 0, 1, 0, 1, 0, 0, 0, 0, 0);

function scaleAcross(row, { count, starts, lengths, weights }, into, to) {
  for (let index = 0, tap = 0; index < count; index++, to += 3) {
    let r = 0, g = 0, b = 0;
    for (let from = 3 * starts[index], end = tap + lengths[index]; tap < end; tap++, from += 3) {
      const weight = weights[tap];
      r += weight * row[from];
      g += weight * row[from + 1];
      b += weight * row[from + 2];
    }
    into[to] = r;
    into[to + 1] = g;
    into[to + 2] = b;
  }
}

function addRows(sum, length, ring, first, firstWeight, second, secondWeight) {
  for (let at = 0; at < length; at++) {
    sum[at] += firstWeight * ring[first + at] + secondWeight * ring[second + at];
  }
}

/** Calls `emit(index, row)` for each row that the filters make of the mosaic. */
export function develop(mosaic, colour, across, down, emit) {
  const xs = across.pixels, sampledLength = 3 * xs.length, length = 3 * across.count;
  const slots = down.mostTaps + 1, held = new Int32Array(slots).fill(-1);
  const row = developedRow(sampledLength), ring = rowRing(slots * length), sum = scaledRow(length);
  const placeOf = (sample) => {
    const slot = sample % slots;
    if (held[slot] === sample) return slot * length;
    held[slot] = sample;
    demosaicRow(mosaic, down.pixels[sample], xs, row);
    levelRow(row, down.pixels[sample], xs, colour);
    if (colour.tone) toneRow(row, sampledLength, colour.tone);
    for (const matrix of colour.matrices) matrixRow(row, sampledLength, matrix);
    if (colour.swapsRedAndBlue) matrixRow(row, sampledLength, EXCHANGE);
    if (colour.gamma) curveRow(row, sampledLength, colour.gamma);
    scaleAcross(row, across, ring, slot * length);
    return slot * length;
  };
  for (let index = 0, tap = 0; index < down.count; tap += down.lengths[index++]) {
    const start = down.starts[index], taps = down.lengths[index];
    sum.fill(0, 0, length);
    for (let at = 0; at < taps; at += 2) {
      const first = placeOf(start + at), isPair = at + 1 < taps;
      const second = isPair ? placeOf(start + at + 1) : first;
      const secondWeight = isPair ? down.weights[tap + at + 1] : 0;
      addRows(sum, length, ring, first, down.weights[tap + at], second, secondWeight);
    }
    emit(index, sum);
  }
}
