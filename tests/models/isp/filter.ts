// One axis of a scaler, as the weights that each output pixel gives to samples of the input.
//
// To save time, a strong reduction samples only every second to fourth pixel. The samples lie at
// the same places in the frame whichever tile takes them, so this makes no seam of its own.

const MAX_STEP = 4;

export const stepFor = (reduction) => Math.max(1, Math.min(MAX_STEP, Math.floor(reduction)));

/**
 * `weigh(index, add)` calls `add(pixel, weight)` for the inputs of one of the `count` outputs.
 * Pixels count from the tile's `origin` in the frame, and the tile has `length` of them.
 */
export function makeFilter({ count, origin, length, step }, weigh) {
  const [least, greatest] = [Math.ceil(origin / step), Math.floor((origin + length - 1) / step)];
  const sums = new Float32Array(greatest - least + 1);
  const starts = new Int32Array(count), lengths = new Int32Array(count);
  const weights = [];
  let low, high;
  const addSample = (sample, weight) => {
    if (!weight) return;
    const at = Math.max(least, Math.min(greatest, sample)) - least;
    sums[at] += weight;
    low = Math.min(low, at);
    high = Math.max(high, at);
  };
  const add = (pixel, weight) => {
    const place = (origin + pixel) / step, sample = Math.floor(place);
    addSample(sample, weight * (1 - place + sample));
    addSample(sample + 1, weight * (place - sample));
  };
  let first = sums.length - 1, last = 0, mostTaps = 1;
  for (let index = 0; index < count; index++) {
    low = sums.length - 1;
    high = 0;
    weigh(index, add);
    high = Math.max(low, high);
    for (let at = low; at <= high; at++) weights.push(sums[at]);
    sums.fill(0, low, high + 1);
    starts[index] = low;
    lengths[index] = high - low + 1;
    first = Math.min(first, low);
    last = Math.max(last, high);
    mostTaps = Math.max(mostTaps, lengths[index]);
  }
  return {
    count,
    mostTaps,
    lengths,
    starts: starts.map((start) => start - first),
    weights: Float32Array.from(weights),
    /** The pixels of the tile that are sampled. */
    pixels: new Int32Array(last - first + 1).map((_, at) => (least + first + at) * step - origin),
  };
}

/** Weighs the pixels that the span from `start` to `end` covers, each by how much. */
export function addSpan(start, end, weight, add) {
  for (let pixel = Math.floor(start); pixel < end; pixel++) {
    add(pixel, weight * (Math.min(end, pixel + 1) - Math.max(start, pixel)));
  }
}
