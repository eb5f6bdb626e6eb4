/**
 * Estimates a sensor's noise from one frame, after the idea of Ponomarenko and others (2007).
 *
 * Blocks of the frame are grouped by brightness. In each group, those with the least coarse
 * variation are the flattest, and their fine variation is taken as noise. Choosing by one kind and
 * measuring the other keeps the choice from favouring blocks whose noise happened to be low. Shot
 * and read noise make the variance a straight line against the level. That line is fitted to the
 * groups in a way that lets a few be wrong, since some levels occur only in texture.
 */

import { mean } from "../../../common/numbers.ts";
import type { RawFormat } from "../../../formats/raw_format.ts";
import type { NoiseProfile } from "../../../formats/shot.ts";
import { type Levels, type NoiseBlock, sampleNoiseBlocks } from "./noise_blocks.ts";

const MOST_GROUPS = 10;
const LEAST_GROUP_BLOCKS = 24;
const FLATTEST_SHARE = 0.2;
/** The median of a block's fine variation, over its mean, where there is only noise. */
const MEDIAN_OF_NOISE = 0.953;
/** About how much of a texture's coarse variation shows as fine variation too. */
const TEXTURE_LEAK = 0.2;
/** Texture only ever adds, so the line goes below most of the groups. */
const LINE_QUANTILE = 0.35;
/** The levels at which shot noise may equal read noise: 8 to 32768, in steps of half a stop. */
const CROSSOVERS = Array.from({ length: 25 }, (_, step) => 8 * Math.SQRT2 ** step);
/** A read noise of 2 electrons settles it where the frame's levels are too alike to tell. */
const USUAL_CROSSOVER = { electrons: 4, weight: 0.02 };
/** The levels in an electron are at least this, so that a profile can be divided by. */
const LEAST_ELECTRON = 1 / 1024;
const MID_GREY = 0.18 * 65535;

/** The noise at one level above black. */
export interface NoisePoint {
  level: number;
  variance: number;
}

function quantile(values: readonly number[], share: number): number {
  const sorted = Float64Array.from(values).sort(), place = share * (values.length - 1);
  const below = sorted[Math.floor(place)];
  return below + (place % 1) * (sorted[Math.ceil(place)] - below);
}

/** From 0 for equal values to 1 for very different ones, so that no outlier counts for much. */
function mismatch(a: number, b: number): number {
  return Math.abs(a - b) / (a + b);
}

/** Leaves out blocks that clipping or blanking has robbed of noise, wherever the sensor clips. */
function unclipped(blocks: readonly NoiseBlock[], black: number): NoiseBlock[] {
  const ceiling = Math.max(...blocks.map(({ highest }) => highest));
  const floor = Math.max(black, Math.min(...blocks.map(({ lowest }) => lowest)));
  return blocks.filter(({ highest }) => highest < ceiling && highest > floor);
}

function pointOf(group: NoiseBlock[]): NoisePoint {
  const flattest = group.sort((a, b) => a.coarse - b.coarse)
    .slice(0, Math.ceil(FLATTEST_SHARE * group.length));
  const medianOf = (key: keyof NoiseBlock): number => quantile(flattest.map((b) => b[key]), 0.5);
  const fine = medianOf("fine") / MEDIAN_OF_NOISE;
  const texture = TEXTURE_LEAK * Math.max(0, medianOf("coarse") - fine);
  return { level: medianOf("level"), variance: Math.max(0, fine - texture) };
}

/** The profile is exact in the dark and at mid grey, as one that is read from a DNG is. */
export function fitNoise(points: readonly NoisePoint[]): NoiseProfile {
  const lines = CROSSOVERS.map((crossover) => {
    const electrons = points.map(({ level, variance }) => variance / (level + crossover));
    const electron = Math.max(LEAST_ELECTRON, quantile(electrons, LINE_QUANTILE));
    const cost = mean(electrons.map((each) => mismatch(each, electron))) +
      USUAL_CROSSOVER.weight * mismatch(crossover, USUAL_CROSSOVER.electrons * electron);
    return { crossover, electron, cost };
  });
  const { crossover, electron } = lines.reduce((best, line) => line.cost < best.cost ? line : best);
  const constant = Math.sqrt(electron * crossover);
  const atGrey = Math.sqrt(electron * (MID_GREY + crossover));
  return { constant, slope: (atGrey - constant) / Math.sqrt(MID_GREY) };
}

/** Gives nothing for a frame that is too small, or nearly all clipped. */
export function measureNoise(
  format: RawFormat,
  frame: Uint8Array,
  levels: Levels,
): NoiseProfile | undefined {
  const blocks = unclipped(
    sampleNoiseBlocks(format, frame, levels),
    Math.max(...levels.blackLevels),
  )
    .sort((a, b) => a.level - b.level);
  const groups = Math.min(MOST_GROUPS, Math.floor(blocks.length / LEAST_GROUP_BLOCKS));
  if (groups === 0) return undefined;
  const startOf = (group: number): number => Math.round(group * blocks.length / groups);
  return fitNoise(Array.from(
    { length: groups },
    (_, group) => pointOf(blocks.slice(startOf(group), startOf(group + 1))),
  ));
}
