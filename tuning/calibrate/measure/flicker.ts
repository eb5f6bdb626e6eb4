/** Bands that a flickering lamp leaves on a rolling shutter. */

import { clamp, mean } from "../../../common/numbers.ts";
import { fitRobustly } from "../linear_fit.ts";
import { dot, percent, quantile } from "../maths.ts";
import { Rejection } from "../shots.ts";
import { SURVEY_SIDE } from "./frame.ts";

/** With fewer cycles down the frame, bands cannot be told from uneven light. */
const CYCLES = { min: 1.3, max: 40, step: 0.05 };
const LEAST_DEPTH = 0.015;
/** A wave must leave less than this share of the usual change from row to row. */
const MOST_LEFT = 0.5;
const TRIED_WAVES = 6;
const LEAST_LEVEL = 50;

/** The value that most agree on: the middle of the narrowest range that holds a third of them. */
function consensus(values: number[]): number {
  const sorted = Float64Array.from(values).sort();
  const count = Math.floor(sorted.length / 3);
  let first = 0;
  for (let at = 1; at + count < sorted.length; at++) {
    if (sorted[at + count] - sorted[at] < sorted[first + count] - sorted[first]) first = at;
  }
  return mean([...sorted.subarray(first, first + count + 1)]);
}

/** The depth of a wave in brightness along one axis, or 0 if the changes are not a wave. */
function waveDepth(levelAt: (along: number, across: number) => number): number {
  // Objects change some columns, each in its own way; a band changes all of them alike.
  const steps = Array.from(
    { length: SURVEY_SIDE - 1 },
    (_, along) =>
      consensus(
        Array.from({ length: SURVEY_SIDE }, (_, across) =>
          Math.log(levelAt(along + 1, across) / levelAt(along, across))),
      ),
  );
  const missesOf = (rows: number[][], fit: number[]): number[] =>
    steps.map((step, at) => step - dot(rows[at], fit));
  const line = steps.map((_, at) => [1, at / SURVEY_SIDE]);
  const changes = missesOf(line, fitRobustly(line, steps));
  // An edge right across the picture is a spike, and must not outweigh the rest.
  const limit = quantile(changes.map(Math.abs), 0.75);
  const held = changes.map((change) => clamp(change, -limit, limit));
  const waves = Array.from({ length: (CYCLES.max - CYCLES.min) / CYCLES.step }, (_, index) => {
    const turn = 2 * Math.PI * (CYCLES.min + index * CYCLES.step) / SURVEY_SIDE;
    const parts = [Math.sin, Math.cos].map((wave) =>
      dot(held, held.map((_, at) => wave(turn * at)))
    );
    return { turn, strength: Math.hypot(...parts) };
  }).sort((a, b) => b.strength - a.strength).slice(0, TRIED_WAVES);
  const best = waves.map(({ turn }) => {
    const rows = line.map((terms, at) => [Math.sin(turn * at), Math.cos(turn * at), ...terms]);
    const fit = fitRobustly(rows, steps);
    const left = quantile(missesOf(rows, fit).map(Math.abs), 0.5);
    return { left, depth: Math.hypot(fit[0], fit[1]) / (2 * Math.sin(turn / 2)) };
  }).reduce((a, b) => b.left < a.left ? b : a);
  return best.left < MOST_LEFT * quantile(changes.map(Math.abs), 0.5) ? best.depth : 0;
}

/** Takes a survey's green. */
export function checkFlicker(green: readonly number[]): void {
  const levelAt = (row: number, column: number): number =>
    Math.max(green[row * SURVEY_SIDE + column], LEAST_LEVEL);
  const depth = waveDepth(levelAt);
  // Vignetting can look like a slow wave, but it does so both ways.
  if (depth < LEAST_DEPTH || depth < 3 * waveDepth((column, row) => levelAt(row, column))) return;
  throw new Rejection(
    `flicker bands of ±${percent(depth)}. Expose for a multiple of 10 ms on 50 Hz mains, ` +
      "or of 8.333 ms on 60 Hz",
  );
}
