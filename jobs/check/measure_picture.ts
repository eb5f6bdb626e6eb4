/** The measurements that need a well-lit and steady scene: two delays, the gains and the black level. */

import type { SensorBeliefs } from "../../sources/script.ts";
import { brightnessResponses, tryDelay } from "./delay_trial.ts";
import type { DelayFit } from "./delay_fit.ts";
import { climbLadder, type Ladder, type LadderSetup } from "./gain_ladder.ts";
import { GAIN_TOLERANCE, gainMiss, type GainPoint, LEAST_GAIN_SPAN } from "./gain_law.ts";
import { gainCodesOf, type Measurement } from "./measurement.ts";
import { BRIGHTEST, ExposureRange, USUAL_BLACK } from "./metering.ts";
import { sceneChange } from "./scene.ts";
import type { ScriptedStream } from "./scripted_stream.ts";
import { Spoiled } from "./troubles.ts";

/** The frames that are compared before anything is switched. */
const STEADY_FRAMES = 5;
/** The least signal that is measured: a share of the full scale, and a number of codes. */
const LEAST_SIGNAL = { share: 0.03, codes: 32 };
/** No sensor's black level is this high. */
const SURELY_LIT = 0.3;
/** A control that changes the signal by less than this share has no effect. */
export const LEAST_EFFECT = 0.15;
/** A gain that is measured twice must come out this nearly the same. */
const MOST_GAIN_SCATTER = 0.04;

export interface PictureSetup {
  beliefs: SensorBeliefs;
  bitDepth: number;
  /** False for the tone-mapped frames of a sensor's HDR. */
  isLinear: boolean;
  /** The gains of the mode before. */
  expected?: readonly GainPoint[];
}

/** Levels, as shares of the full scale, at the stream's first codes. */
export interface Lighting {
  black: number;
  signal: number;
}

function leastSignalOf(bitDepth: number): number {
  return Math.max(LEAST_SIGNAL.share, LEAST_SIGNAL.codes / 2 ** bitDepth);
}

function tryGain(stream: ScriptedStream, value: number, leastStep: number): Promise<DelayFit> {
  const trial = { control: "gainCode", responsesOf: brightnessResponses } as const;
  return tryDelay(stream, { ...trial, value, leastStep });
}

/**
 * Where the gain is proportional to codes that start at 0 or 1, the least code gives a black
 * picture in any light. Returns a code that lights the picture, if this is so.
 */
export async function findLitCode(
  stream: ScriptedStream,
  { beliefs, bitDepth }: PictureSetup,
): Promise<number | undefined> {
  const { max } = gainCodesOf(beliefs);
  if (stream.log.first.gainCode > 1 || max < 32) return undefined;
  const code = 2 ** Math.round(Math.log2(max / 16));
  const fit = await tryGain(stream, code, 2 * leastSignalOf(bitDepth));
  return fit.kind === "found" ? code : undefined;
}

/** Gains that contradict the believed law are measured again, in case the light deceived. */
async function confirmedLadder(
  stream: ScriptedStream,
  { description: { gain: law } }: SensorBeliefs,
  setup: LadderSetup,
): Promise<Ladder> {
  const ladder = await climbLadder(stream, setup);
  const { points } = ladder;
  const reachesTop = points.at(-1)?.code === setup.topCode;
  if (!reachesTop && !points.some(({ gain }) => gain >= LEAST_GAIN_SPAN)) {
    const hadRoom = stream.log.first.exposureLines > 4 * LEAST_GAIN_SPAN * setup.exposures.min;
    throw new Spoiled(hadRoom ? "noisy" : "clipped");
  }
  const repeats = (earlier: readonly GainPoint[]): boolean =>
    points.every(({ code, gain }) => {
      const before = earlier.find((point) => point.code === code);
      return !before || Math.abs(gain / before.gain - 1) <= MOST_GAIN_SCATTER;
    });
  if (law && gainMiss(law, points) <= GAIN_TOLERANCE) return ladder;
  if (setup.expected && repeats(setup.expected)) return ladder;
  if (repeats((await climbLadder(stream, { ...setup, expected: points })).points)) return ladder;
  throw new Spoiled("changing");
}

/** Fills in `found` as it goes, and throws `Spoiled` at the first thing that it cannot be sure of. */
export async function measurePicture(
  stream: ScriptedStream,
  setup: PictureSetup,
  found: Measurement,
): Promise<Lighting> {
  const { log } = stream;
  const { beliefs, bitDepth, isLinear, expected } = setup;
  while (log.frames.length < STEADY_FRAMES) await stream.next();
  const steady = log.frames.map(({ picture }) => picture);
  const { brightness } = steady.at(-1)!;
  if (steady.every((picture) => picture.brightness > BRIGHTEST)) throw new Spoiled("clipped");

  const exposures = new ExposureRange(beliefs, log.first.vblankLines);
  const shortLines = exposures.shortFor(log.first.exposureLines);
  const droppedShare = 1 - shortLines / log.first.exposureLines;
  const exposure = await tryDelay(stream, {
    control: "exposureLines",
    value: shortLines,
    responsesOf: brightnessResponses,
    leastStep: droppedShare * leastSignalOf(bitDepth),
  });
  if (exposure.kind === "flat") {
    throw new Spoiled(brightness > SURELY_LIT ? "unresponsive" : "dark");
  }
  const black = exposure.kind === "found"
    ? brightness + exposure.step / droppedShare
    : Math.min(USUAL_BLACK, brightness / 2);
  let [reference] = steady;
  const checkScene = (picture = log.latest.picture): void => {
    const trouble = sceneChange(reference, picture, black);
    if (trouble) throw new Spoiled(trouble);
  };
  steady.forEach((picture) => checkScene(picture));
  /** A very slow drift of the light does no harm, so only movement counts from the very start. */
  const endTrial = (): void => {
    checkScene();
    if (sceneChange(steady[0], log.latest.picture, black) === "movement") {
      throw new Spoiled("movement");
    }
    reference = log.latest.picture;
  };
  endTrial();
  if (exposure.kind === "unclear") throw new Spoiled("irregular");

  const signal = brightness - black;
  const topCode = gainCodesOf(beliefs).max;
  const middleCode = Math.ceil((log.first.gainCode + topCode) / 2);
  const gain = await tryGain(stream, middleCode, LEAST_EFFECT * signal);
  endTrial();
  if (gain.kind === "unclear") throw new Spoiled("irregular");
  found.exposureDelay = exposure.delay;
  found.gainDelay = gain.kind === "found" ? gain.delay : null;
  if (!isLinear) return { black, signal };

  const delays = { exposure: exposure.delay, gain: found.gainDelay ?? exposure.delay };
  const ladderSetup = { exposures, delays, topCode, black, expected, checkScene: endTrial };
  found.ladder = await confirmedLadder(stream, beliefs, ladderSetup);
  return { black: found.ladder.black, signal };
}
