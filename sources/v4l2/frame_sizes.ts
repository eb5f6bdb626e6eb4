import type { Size } from "../../common/geometry.ts";

export interface SizeRange {
  minWidth: number;
  maxWidth: number;
  stepWidth?: number;
  minHeight: number;
  maxHeight: number;
  stepHeight?: number;
}

const COMMON_SIZES: readonly Size[] = [
  [320, 240],
  [640, 360],
  [640, 480],
  [1280, 720],
  [1920, 1080],
  [3840, 2160],
].map(([width, height]) => ({ width, height }));

/** Some drivers state the limits of their counters, not a size that anything delivers. */
const MAX_LISTED_SIDE = 16_000;

/** The sizes worth listing from a range: its largest, and the common ones that it holds. */
export function sizesWithin(range: SizeRange): Size[] {
  const fits = (side: number, min: number, max: number, step = 1): boolean =>
    side >= min && side <= max && (side - min) % (step || 1) === 0;
  const largest = { width: range.maxWidth, height: range.maxHeight };
  const common = COMMON_SIZES.filter(({ width, height }) =>
    fits(width, range.minWidth, range.maxWidth, range.stepWidth) &&
    fits(height, range.minHeight, range.maxHeight, range.stepHeight) &&
    (width !== largest.width || height !== largest.height)
  );
  const isReal = common.length === 0 || Math.max(largest.width, largest.height) <= MAX_LISTED_SIDE;
  return isReal ? [...common, largest] : common;
}
