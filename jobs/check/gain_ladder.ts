/**
 * Measures the gain of a ladder of codes, and the black level.
 *
 * Each code takes a long and a short exposure. The rise in level for each line of exposure is
 * proportional to the gain, whatever the black level is and whatever the sensor adds to its lines.
 * Followed back to no exposure, the same two frames give the black level. High gains need short
 * exposures, so a code whose picture was clipped or dim is tried again with a better one.
 */

import type { SensorCodes } from "../../sources/sensors/timing.ts";
import { sum } from "../../common/numbers.ts";
import { quantile } from "../../tuning/calibrate/maths.ts";
import type { GainPoint } from "./gain_law.ts";
import { BRIGHTEST, type ExposureRange, TARGET_BRIGHTNESS } from "./metering.ts";
import type { Picture } from "./picture.ts";
import type { ScriptedStream } from "./scripted_stream.ts";
import { Spoiled } from "./troubles.ts";

/** Shares of the range of codes. A linear law changes fastest at the start, a reciprocal at the end. */
const RUNGS = [0, 0.03, 0.1, 0.25, 0.45, 0.65, 0.8, 0.92, 1];
const MOST_PASSES = 6;
/** Of the levels in a picture, this share must be clear of clipping. */
const LEAST_USABLE_SHARE = 0.1;

/** Two exposures at one gain code. */
export interface ExposurePair {
  code: number;
  long: { lines: number; picture: Picture };
  short: { lines: number; picture: Picture };
}

export interface LadderSetup {
  exposures: ExposureRange;
  delays: { exposure: number; gain: number };
  topCode: number;
  /** A first estimate. */
  black: number;
  /** The gains to expect, which only choose the first exposures. */
  expected?: readonly GainPoint[];
  /** Throws unless the stream's latest frame shows the scene as it was. */
  checkScene(): void;
}

export interface Ladder {
  /** Codes that no exposure could show clearly are left out. */
  points: GainPoint[];
  /** As a share of the full scale. */
  black: number;
}

type Shot = Pick<SensorCodes, "exposureLines" | "gainCode">;

function usableLevels(...pairs: ExposurePair[]): number[] {
  return [...pairs[0].long.picture.levels.keys()].filter((at) =>
    pairs.every(({ long, short }) =>
      !long.picture.isClipped[at] && !short.picture.isClipped[at] &&
      long.picture.levels[at] <= BRIGHTEST
    )
  );
}

/** The rise of each usable level for a line of exposure. */
function slopesOf({ long, short }: ExposurePair, usable: readonly number[]): number[] {
  return usable.map((at) =>
    (long.picture.levels[at] - short.picture.levels[at]) / (long.lines - short.lines)
  );
}

/** The first pair is the one whose gain counts as 1. */
export function ladderOf(pairs: readonly ExposurePair[]): Ladder {
  const [first] = pairs;
  const least = LEAST_USABLE_SHARE * first.long.picture.levels.length;
  const rungs = pairs.flatMap((pair) => {
    const usable = usableLevels(first, pair);
    if (usable.length < least) return [];
    const slopes = slopesOf(pair, usable);
    const { lines, picture } = pair.short;
    return {
      code: pair.code,
      gain: sum(slopes) / sum(slopesOf(first, usable)),
      // Medians pass over the zones in which a lamp or a glint is clipped.
      slope: quantile(slopes, 0.5),
      start: quantile(usable.map((at, index) => picture.levels[at] - slopes[index] * lines), 0.5),
    };
  });
  // Exposure that the sensor adds to its lines lifts each ramp's start in proportion to its slope.
  const addedLines = rungs.flatMap((high) =>
    rungs.filter((low) => high.slope > 2 * low.slope)
      .map((low) => (high.start - low.start) / (high.slope - low.slope))
  );
  const added = addedLines.length > 0 ? quantile(addedLines, 0.5) : 0;
  return {
    points: rungs.map(({ code, gain }) => ({ code, gain })),
    black: quantile(rungs.map(({ start, slope }) => start - added * slope), 0.5),
  };
}

/** Takes one frame for each shot, and gives the picture of any shot whose frame came. */
async function shoot(
  stream: ScriptedStream,
  shots: readonly Shot[],
  delays: LadderSetup["delays"],
): Promise<(shot: Shot) => Picture | undefined> {
  const { log } = stream;
  const firstIndex = log.frames.length;
  const longest = Math.max(delays.exposure, delays.gain);
  const length = shots.length + Math.abs(delays.exposure - delays.gain);
  const entries = Array.from({ length }, (_, at) => ({
    ...log.first,
    exposureLines: (shots[at - longest + delays.exposure] ?? log.first).exposureLines,
    gainCode: (shots[at - longest + delays.gain] ?? log.first).gainCode,
  }));
  await stream.reach(await stream.play(entries) + longest);
  const written = log.writtenCodes();
  return ({ exposureLines, gainCode }) =>
    log.frames.slice(firstIndex).findLast(({ position }) =>
      written(position - delays.exposure)?.exposureLines === exposureLines &&
      written(position - delays.gain)?.gainCode === gainCode
    )?.picture;
}

export async function climbLadder(stream: ScriptedStream, setup: LadderSetup): Promise<Ladder> {
  const { exposures, topCode, black } = setup;
  const { gainCode: baseCode, exposureLines: baseLines } = stream.log.first;
  const baseSignal = stream.log.latest.picture.brightness - black;
  const aimedSignal = TARGET_BRIGHTNESS - black;
  const waiting = new Map(RUNGS.map((share) => {
    const code = Math.round(baseCode + share * (topCode - baseCode));
    const gain = setup.expected?.find((point) => point.code === code)?.gain ?? 16 ** share;
    return [code, exposures.nearest(baseLines * aimedSignal / baseSignal / gain)];
  })).set(baseCode, baseLines);
  const pairs: ExposurePair[] = [];
  for (let pass = 0; waiting.size > 0; pass++) {
    if (pass === MOST_PASSES) throw new Spoiled("irregular");
    const shotsOf = (gainCode: number, lines: number): Shot[] =>
      [lines, exposures.shortFor(lines)].map((exposureLines) => ({ exposureLines, gainCode }));
    const shots = [...waiting].flatMap(([code, lines]) => shotsOf(code, lines));
    const pictureOf = await shoot(stream, shots, setup.delays);
    setup.checkScene();
    for (const [code, lines] of [...waiting]) {
      const [long, short] = shotsOf(code, lines).map(pictureOf);
      if (!long || !short) continue;
      const signal = long.brightness - black;
      const isClipped = long.brightness > BRIGHTEST;
      const betterLines = exposures.nearest(
        isClipped ? lines / 5 : lines * aimedSignal / Math.max(signal, aimedSignal / 16),
      );
      const isPoor = code !== baseCode && (isClipped || signal < aimedSignal / 2);
      if (isPoor && betterLines !== lines && pass < MOST_PASSES - 2) {
        waiting.set(code, betterLines);
        continue;
      }
      waiting.delete(code);
      if (isClipped && code !== baseCode) continue;
      pairs.push({
        code,
        long: { lines, picture: long },
        short: { lines: exposures.shortFor(lines), picture: short },
      });
    }
  }
  return ladderOf(pairs.sort((a, b) => a.code - b.code));
}
