/**
 * Measures how far two ISPs' results for one frame lie apart.
 *
 * Their demosaics, scalers and zones differ in the small, so both results are averaged over coarse
 * cells first. That leaves what a wrong config would change: brightness, colour, shading and where
 * things are. The limits allow for rounding and for coarser tables in the hardware.
 */

import type { Size } from "../../common/geometry.ts";
import { clamp, mean, sum } from "../../common/numbers.ts";
import { convertImage } from "../../formats/convert_image.ts";
import type { Image } from "../../formats/image.ts";
import type { ColourSums, ColourZones, Statistics } from "../../isp/statistics.ts";

export interface IspDifference {
  /** What was compared, as in "the picture" or "the histogram". */
  subject: string;
  amount: number;
  /** The most that two sound ISPs differ by. */
  limit: number;
  unit: "levels" | "%";
}

/** The software ISP makes its picture at this size, four pixels to a cell's side. */
export const COMPARED_SIZE = { width: 128, height: 96 };
const CELLS = { width: 32, height: 24 };
/** In 8-bit levels: the mean over all cells, and what one cell in fifty may exceed. */
const PICTURE_LIMITS = { mean: 5, worst: 16, worstShare: 0.02 };
/** Both Pis' zones divide into this many parts each way. */
const ZONE_PARTS = 4;
const STATISTICS_LIMIT_PERCENT = 12;
/** On the 16-bit scale. Noise and rounding near black count for little against this. */
const DARK_LEVEL = 1000;
/** Where many cells clip, the mean of the rest depends on each ISP's own limit for clipping. */
const LEAST_COUNTED_SHARE = 0.75;

/** Below this mean, on the 16-bit scale, noise reaches black, which each ISP cuts its own way. */
const NIGHT_LEVEL = 2000;

/** The same differences with the limits for a raw frame of this mean level. */
export function allowingForNoise(differences: IspDifference[], rawLevel: number): IspDifference[] {
  if (!(rawLevel < NIGHT_LEVEL)) return differences;
  return differences.map((difference) => ({ ...difference, limit: 2 * difference.limit }));
}

export function isTooLarge({ amount, limit }: IspDifference): boolean {
  return !(amount <= limit);
}

/** The amount and its limit, each with its unit. */
export function figuresOf(
  { amount, limit, unit }: IspDifference,
): { amount: string; limit: string } {
  const suffix = unit === "%" ? unit : ` ${unit}`;
  return { amount: `${amount.toFixed(1)}${suffix}`, limit: `${limit}${suffix}` };
}

export function describeDifference(difference: IspDifference): string {
  const { amount, limit } = figuresOf(difference);
  return `${difference.subject} differs from the software ISP's by ${amount}, where ${limit} are allowed`;
}

function cellsOf(image: Image): Uint8Array {
  const small = convertImage(image, { ...image, ...COMPARED_SIZE });
  const { data } = convertImage(small, { ...COMPARED_SIZE, format: "rgb24", yuvEncoding: "jpeg" });
  const layout = { format: "rgb24", yuvEncoding: "jpeg" } as const;
  return convertImage({ ...COMPARED_SIZE, ...layout, data }, { ...CELLS, ...layout }).data;
}

/** The pictures show the same part of the frame, in the same format, at any sizes. */
export function pictureDifferences(hardware: Image, software: Image): IspDifference[] {
  const [first, second] = [hardware, software].map(cellsOf);
  const errors = Array.from(
    { length: first.length / 3 },
    (_, cell) =>
      Math.max(
        ...[0, 1, 2].map((channel) =>
          Math.abs(first[3 * cell + channel] - second[3 * cell + channel])
        ),
      ),
  ).sort((a, b) => b - a);
  const worst = errors[Math.floor(PICTURE_LIMITS.worstShare * errors.length)];
  return [
    { subject: "the picture", amount: mean(errors), limit: PICTURE_LIMITS.mean, unit: "levels" },
    {
      subject: "a part of the picture",
      amount: worst,
      limit: PICTURE_LIMITS.worst,
      unit: "levels",
    },
  ];
}

function percentApart(first: number, second: number): number {
  return 100 * Math.abs(first - second) / (Math.min(first, second) + DARK_LEVEL);
}

function totalsOf(sums: ColourSums, places: readonly number[]): { count: number; means: number[] } {
  const totalOf = (values: Float64Array): number => sum(places.map((place) => values[place]));
  const count = totalOf(sums.count);
  return { count, means: [sums.r, sums.g, sums.b].map((values) => totalOf(values) / count) };
}

/** The zones of each part, after a move by so many sixteenths of the frame, rounded up to whole zones. */
function zoneParts({ columns, rows }: ColourZones, across = 0, down = 0): number[][] {
  const parts = Array.from({ length: ZONE_PARTS ** 2 }, (): number[] => []);
  const moved = (at: number, count: number, steps: number): number =>
    clamp(at + steps * Math.ceil(count / 16), 0, count - 1);
  for (let zone = 0; zone < columns * rows; zone++) {
    const [column, row] = [zone % columns, Math.floor(zone / columns)];
    const part = ZONE_PARTS * Math.floor(ZONE_PARTS * row / rows) +
      Math.floor(ZONE_PARTS * column / columns);
    parts[part].push(moved(row, rows, down) * columns + moved(column, columns, across));
  }
  return parts;
}

/**
 * The furthest that any colour's mean, in a part that software could measure, lies outside the
 * range that software finds for it. `placings` lists the parts once for each place they may be in.
 */
function sumsApart(
  hardware: ColourSums,
  software: ColourSums,
  placings: number[][][],
  cellCount: number,
): number {
  const [parts] = placings;
  const counts = parts.map((part) => totalsOf(software, part).count);
  const leastCount = LEAST_COUNTED_SHARE * cellCount / parts.length;
  return Math.max(
    0,
    ...parts.flatMap((part, index) => {
      if (counts[index] < leastCount) return [];
      const found = placings.map((placing) => totalsOf(software, placing[index]))
        .filter(({ count }) => count > 0);
      return totalsOf(hardware, part).means.map((level, colour) => {
        const levels = found.map(({ means }) => means[colour]);
        return percentApart(level, clamp(level, Math.min(...levels), Math.max(...levels)));
      });
    }),
  );
}

/** On the 16-bit scale. */
export function histogramMean(histogram: Float64Array): number {
  const weighted = histogram.reduce((total, count, bin) => total + count * (bin + 0.5), 0);
  return 65_536 / histogram.length * weighted /
    histogram.reduce((total, count) => total + count, 0);
}

/** Focus figures are left out, since the hardware's scale for them is unknown. */
export function statisticsDifferences(
  hardware: Statistics,
  software: Statistics,
  frame: Size,
): IspDifference[] {
  const cellCount = frame.width * frame.height / 4;
  // The hardware's zones have even sizes, so they miss or overhang up to 32 pixels of the frame.
  const steps = [0, -1, 1];
  const placings = steps.flatMap((down) =>
    steps.map((across) => zoneParts(software.zones, across, down))
  );
  const amounts: Record<string, number> = {
    "a colour zone": sumsApart(hardware.zones, software.zones, placings, cellCount),
    "the histogram": percentApart(
      histogramMean(hardware.histogram),
      histogramMean(software.histogram),
    ),
  };
  if (hardware.agcRegions && software.agcRegions) {
    // The firmware alone knows where its regions lie, so only their sum is compared.
    const all = [[[...software.agcRegions.count.keys()]]];
    amounts["the metering regions' mean"] = sumsApart(
      hardware.agcRegions,
      software.agcRegions,
      all,
      cellCount,
    );
  }
  if (hardware.frameLuma && software.frameLuma) {
    const [first, second] = [hardware.frameLuma, software.frameLuma];
    amounts["the frame's brightness"] = percentApart(
      first.sum / first.count,
      second.sum / second.count,
    );
  }
  return Object.entries(amounts)
    .map(([subject, amount]) => ({ subject, amount, limit: STATISTICS_LIMIT_PERCENT, unit: "%" }));
}
