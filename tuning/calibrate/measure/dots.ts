/** Finds the dark dots of the dot chart, and where each colour sees them. */

import { FULL_SCALE } from "../../../algorithms/schema.ts";
import { mean } from "../../../common/numbers.ts";
import type { ChannelLevels } from "../../../formats/shot.ts";
import { percent, quantile } from "../maths.ts";
import { type BayerPlanes, bayerPlanes } from "../planes.ts";
import { Rejection } from "../shots.ts";
import { type ShotPixels, surveyOf } from "./frame.ts";

const LEAST_DOTS = 40;
const LEAST_PAPER = 0.05;
/** The paper's brightness is taken in this many blocks along each side. */
const BLOCKS = 12;
const INK_SHARE = 0.55;
/** The window around a dot, in its radii, and in pixels more for blur and fringes. */
const [WINDOW_RADII, WINDOW_MARGIN_PIXELS] = [1.3, 4];
const RIM_PIXELS = 4;

/** In sensor pixels. */
interface Spot {
  x: number;
  y: number;
  radius: number;
}

export interface Dot {
  /** Shares of the frame's width and height. */
  x: number;
  y: number;
  /** How far from green the lens puts red across and down, and then blue, in pixels. */
  shifts: number[];
}

function inkMask({ gr, width, height }: BayerPlanes): Uint8Array {
  const blockAt = (at: number): number =>
    Math.floor(Math.floor(at / width) * BLOCKS / height) * BLOCKS +
    Math.floor(at % width * BLOCKS / width);
  const blocks = Array.from({ length: BLOCKS ** 2 }, (): number[] => []);
  for (let at = 0; at < gr.length; at += 3) blocks[blockAt(at)].push(gr[at]);
  const limits = blocks.map((levels) => INK_SHARE * quantile(levels, 0.75));
  return new Uint8Array(gr.length).map((_, at) => Number(gr[at] < limits[blockAt(at)]));
}

/** Patches of ink that are about as round and as large as most. */
function findSpots(planes: BayerPlanes): Spot[] {
  const { width, scale } = planes;
  const ink = inkMask(planes);
  const spots: Spot[] = [];
  for (let seed = ink.indexOf(1); seed >= 0; seed = ink.indexOf(1, seed)) {
    let [area, sumX, sumY, squares] = [0, 0, 0, 0];
    ink[seed] = 0;
    for (const pending = [seed]; pending.length; area++) {
      const at = pending.pop()!;
      const [x, y] = [at % width, Math.floor(at / width)];
      sumX += x, sumY += y, squares += x * x + y * y;
      for (const next of [x ? at - 1 : -1, x + 1 < width ? at + 1 : -1, at - width, at + width]) {
        if (next < 0 || !ink[next]) continue;
        ink[next] = 0;
        pending.push(next);
      }
    }
    const [x, y] = [sumX / area, sumY / area];
    // 1 for a disc, and more for any other shape.
    const sprawl = (squares / area - x * x - y * y) * 2 * Math.PI / area;
    if (area < 5 || sprawl > 1.25) continue;
    const radius = scale * Math.sqrt(area / Math.PI);
    spots.push({ x: (x + 0.5) * scale, y: (y + 0.5) * scale, radius });
  }
  const usual = quantile(spots.map(({ radius }) => radius), 0.5);
  return spots.filter(({ radius }) => radius > usual / 2 && radius < usual * 2);
}

/** The centre of a dot's darkness in one plane, measured from the spot's own. */
function centroid(
  frame: ShotPixels,
  spot: Spot,
  channel: number,
  black: number,
): number[] | undefined {
  const { format: { width, height }, samples, unit, sites } = frame;
  const inner = WINDOW_RADII * spot.radius + WINDOW_MARGIN_PIXELS;
  const outer = inner + RIM_PIXELS;
  if (Math.min(spot.x, spot.y, width - spot.x, height - spot.y) < outer + 2) return undefined;
  const visit = (use: (x: number, y: number, level: number, distance: number) => void): void => {
    const first = (centre: number, site: number): number =>
      2 * Math.floor((centre - outer) / 2) + site;
    for (let row = first(spot.y, sites[channel].y); row < spot.y + outer; row += 2) {
      for (let column = first(spot.x, sites[channel].x); column < spot.x + outer; column += 2) {
        const x = column + 0.5 - spot.x, y = row + 0.5 - spot.y;
        use(x, y, samples[row * width + column] * unit - black, Math.sqrt(x * x + y * y));
      }
    }
  };
  // Shading tilts the paper differently in each colour, which would pass for a shift.
  const rim: number[][] = [];
  visit((x, y, level, distance) =>
    distance > inner && distance <= outer && rim.push([x, y, level])
  );
  const paper = mean(rim.map((sample) => sample[2]));
  const [tiltX, tiltY] = [0, 1].map((axis) =>
    mean(rim.map((sample) => sample[axis] * (sample[2] - paper))) /
    mean(rim.map((sample) => sample[axis] ** 2))
  );
  let [total, sumX, sumY] = [0, 0, 0];
  visit((x, y, level, distance) => {
    if (distance > inner) return;
    const darkness = 1 - level / (paper + tiltX * x + tiltY * y);
    total += darkness, sumX += darkness * x, sumY += darkness * y;
  });
  return total > 1 ? [sumX / total, sumY / total] : undefined;
}

export function measureDots(frame: ShotPixels, black: ChannelLevels): Dot[] {
  const { format, data } = frame;
  if (format.order === "MONO") {
    throw new Rejection("a mono sensor has no colour fringes to correct");
  }
  const { planes, clipped } = surveyOf(frame, black);
  const paper = quantile(planes[1], 0.9) / FULL_SCALE;
  if (paper < LEAST_PAPER) {
    const share = percent(Math.max(0, paper));
    throw new Rejection(`too dark: the paper reaches ${share} of full scale. Expose for longer`);
  }
  // Clipping eats into a dot's edge by a different amount in each colour.
  const clippedShare = mean([...clipped]);
  if (clippedShare > 0.02) {
    throw new Rejection(`clipped in ${percent(clippedShare)} of the frame. Retake it with --ev -1`);
  }
  const dots = findSpots(bayerPlanes(format, data, black)).flatMap((spot) => {
    const [r, gr, gb, b] = black.map((level, channel) => centroid(frame, spot, channel, level));
    if (!r || !gr || !gb || !b) return [];
    const shifts = [r, b].flatMap((seen) => seen.map((at, axis) => at - (gr[axis] + gb[axis]) / 2));
    return [{ x: spot.x / format.width, y: spot.y / format.height, shifts }];
  });
  if (dots.length >= LEAST_DOTS) return dots;
  throw new Rejection(
    `no dot chart: ${dots.length} dots found, and ${LEAST_DOTS} are needed. Fill the frame with it`,
  );
}
