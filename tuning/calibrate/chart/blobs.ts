/**
 * Finds what might be patches: compact flat areas that are fenced in by edges.
 *
 * The map of edge strength is flooded from its lowest level up, and each pool is looked at before
 * it grows. So no threshold depends on exposure, tint, black level or the colour of the gaps.
 */

import type { SensorPoint } from "./mapping.ts";
import type { Layer } from "./pyramid.ts";

/** In sensor pixels. */
export interface Blob extends SensorPoint {
  area: number;
  /** Second moments about the centre. */
  xx: number;
  xy: number;
  yy: number;
  /** The weakest edge around it over the mean edge strength inside. */
  contrast: number;
}

const LEVELS_PER_OCTAVE = 4;
const LEVEL_COUNT = 48;
/** In square roots of the 16-bit scale. */
const WEAKEST_EDGE = 0.05;
const EDGE_OF_LEVEL = Array.from(
  { length: LEVEL_COUNT },
  (_, level) => WEAKEST_EDGE * 2 ** (level / LEVELS_PER_OCTAVE),
);
const LEAST_AREA_PIXELS = 4;
const LEAST_CONTRAST = 1.6;
/** Any parallelogram has a fill of 1; ragged and hollow shapes have less. */
const LEAST_FILL = 0.8;
const MOST_ELONGATION = 4.5;
/** A pool that grows by more than this has spilled, and is another thing. */
const SPILL_GROWTH = 1.8;

/** Square roots make shot noise alike at every level. */
function rootsOf(channel: Float32Array): Float32Array {
  let sum = 0;
  for (let at = 0; at < channel.length; at++) sum += channel[at];
  const floor = 0.05 * Math.abs(sum / channel.length) + 16;
  const roots = new Float32Array(channel.length);
  for (let at = 0; at < roots.length; at++) {
    // Levels fall below zero when too much black was removed, and still hold a picture.
    const level = channel[at];
    roots[at] = level >= 0 ? Math.sqrt(level + floor) : Math.sqrt(floor) * (1 + level / 2 / floor);
  }
  return roots;
}

/** The level of the edge at each pixel's top left corner. The frame's rim is never flooded. */
function edgeLevels({ width, height, channels }: Layer): Uint8Array {
  const energy = new Float32Array(width * height);
  channels.forEach((channel, index) => {
    const roots = rootsOf(channel);
    const weight = (index === 1 ? 2 : 1) / WEAKEST_EDGE ** 2 / 4;
    for (let at = width + 1; at < energy.length; at++) {
      const falling = roots[at] - roots[at - width - 1];
      const rising = roots[at - width] - roots[at - 1];
      energy[at] += weight * (falling * falling + rising * rising);
    }
  });
  // A float's exponent and first bit of fraction are its logarithm in half octaves.
  const bits = new Int32Array(energy.buffer);
  const levels = new Uint8Array(width * height).fill(LEVEL_COUNT);
  for (let y = 1; y < height - 1; y++) {
    for (let at = y * width + 1; at < (y + 1) * width - 1; at++) {
      levels[at] = Math.min(Math.max((bits[at] >> 22) - 254, 0), LEVEL_COUNT - 1);
    }
  }
  return levels;
}

/** Pixels from the lowest level to the highest, and where each level starts among them. */
function sortByLevel(levels: Uint8Array): { order: Int32Array; starts: Int32Array } {
  const starts = new Int32Array(LEVEL_COUNT + 2);
  for (let at = 0; at < levels.length; at++) starts[levels[at] + 1]++;
  for (let level = 1; level < starts.length; level++) starts[level] += starts[level - 1];
  const next = starts.slice();
  const order = new Int32Array(levels.length);
  for (let at = 0; at < levels.length; at++) order[next[levels[at]]++] = at;
  return { order, starts };
}

/** A pool's sums: 1, x, y, xx, xy, yy and edge strength. */
const SUM_COUNT = 7;

/** Connected pools, numbered from 1, which remember their most patch-like state. */
class Pools {
  readonly #scale: number;
  readonly #parents: Int32Array;
  readonly #lastLevels: Uint8Array;
  readonly #sums: Float64Array;
  readonly #best = new Map<number, { blob: Blob; quality: number }>();
  readonly #spilled: Blob[] = [];
  #count = 0;

  constructor(capacity: number, scale: number) {
    this.#scale = scale;
    this.#parents = new Int32Array(capacity);
    this.#lastLevels = new Uint8Array(capacity);
    this.#sums = new Float64Array(capacity * SUM_COUNT);
  }

  get blobs(): Blob[] {
    return [...this.#spilled, ...[...this.#best.values()].map(({ blob }) => blob)];
  }

  start(level: number): number {
    const pool = ++this.#count;
    this.#parents[pool] = pool;
    this.#lastLevels[pool] = level;
    return pool;
  }

  /** Joins `other` to `pool`, which is a whole pool or 0, and returns the whole. */
  join(pool: number, other: number, level: number): number {
    const parents = this.#parents;
    const sums = this.#sums;
    while (parents[other] !== other) other = parents[other] = parents[parents[other]];
    if (other === pool) return pool;
    if (this.#lastLevels[other] !== level) this.#inspect(other, level);
    if (!pool) return other;
    const larger = sums[pool * SUM_COUNT] >= sums[other * SUM_COUNT] ? pool : other;
    const smaller = pool + other - larger;
    for (let at = 0; at < SUM_COUNT; at++) {
      sums[larger * SUM_COUNT + at] += sums[smaller * SUM_COUNT + at];
    }
    return parents[smaller] = larger;
  }

  add(pool: number, x: number, y: number, edge: number): void {
    const sums = this.#sums;
    const at = pool * SUM_COUNT;
    sums[at]++;
    sums[at + 1] += x;
    sums[at + 2] += y;
    sums[at + 3] += x * x;
    sums[at + 4] += x * y;
    sums[at + 5] += y * y;
    sums[at + 6] += edge;
  }

  #inspect(pool: number, level: number): void {
    this.#lastLevels[pool] = level;
    const sums = this.#sums;
    const at = pool * SUM_COUNT;
    const count = sums[at];
    const contrast = EDGE_OF_LEVEL[level] * count / sums[at + 6];
    if (count < LEAST_AREA_PIXELS || contrast < LEAST_CONTRAST + 2 / Math.sqrt(count)) return;
    const x = sums[at + 1] / count;
    const y = sums[at + 2] / count;
    const xx = sums[at + 3] / count - x * x + 1 / 12;
    const xy = sums[at + 4] / count - x * y;
    const yy = sums[at + 5] / count - y * y + 1 / 12;
    const spread = Math.sqrt(xx * yy - xy * xy);
    const fill = count / (12 * spread);
    if (fill < LEAST_FILL || (xx + yy) / spread > MOST_ELONGATION + 1 / MOST_ELONGATION) return;
    const square = this.#scale ** 2;
    const area = count * square;
    const quality = count * Math.min(fill, 1) ** 5;
    const best = this.#best.get(pool);
    if (best && area > SPILL_GROWTH * best.blob.area) this.#spilled.push(best.blob);
    else if (best && quality <= best.quality) return;
    const moments = { xx: xx * square, xy: xy * square, yy: yy * square };
    const blob = { x: x * this.#scale, y: y * this.#scale, area, contrast, ...moments };
    this.#best.set(pool, { blob, quality });
  }
}

function flood(layer: Layer): Blob[] {
  const { width } = layer;
  const { order, starts } = sortByLevel(edgeLevels(layer));
  const pools = new Pools((order.length >> 1) + 2, layer.scale);
  const poolAt = new Int32Array(order.length);
  for (let level = 0; level < LEVEL_COUNT; level++) {
    for (let index = starts[level]; index < starts[level + 1]; index++) {
      const at = order[index];
      let pool = 0;
      if (poolAt[at - 1]) pool = pools.join(pool, poolAt[at - 1], level);
      if (poolAt[at - width]) pool = pools.join(pool, poolAt[at - width], level);
      if (poolAt[at + 1]) pool = pools.join(pool, poolAt[at + 1], level);
      if (poolAt[at + width]) pool = pools.join(pool, poolAt[at + width], level);
      pool ||= pools.start(level);
      poolAt[at] = pool;
      const y = (at / width) | 0;
      pools.add(pool, at - y * width, y, EDGE_OF_LEVEL[level]);
    }
  }
  return pools.blobs;
}

/** Far more than a busy scene gives; it bounds the time that a fine regular pattern takes. */
const MAX_BLOBS = 6000;

/** The clearest first. */
export function findBlobs(layer: Layer): Blob[] {
  const clarity = (blob: Blob): number => Math.min(blob.contrast, 8) * blob.area ** 0.25;
  return flood(layer).sort((a, b) => clarity(b) - clarity(a)).slice(0, MAX_BLOBS);
}
