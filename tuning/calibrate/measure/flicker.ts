/** Bands that a flickering lamp leaves on a rolling shutter. */

import { clamp } from "../../../common/numbers.ts";
import { dot, fitLinear, fitRobustly, median, percent, quantile, sum } from "../maths.ts";
import { Rejection } from "../shots.ts";
import { SURVEY_SIDE } from "./frame.ts";

/** With fewer cycles down the frame, bands cannot be told from uneven light. */
const CYCLES = { min: 1.3, max: 40, step: 0.1 };
const LEAST_DEPTH = 0.015;
const LEAST_EXPLAINED = 0.8;
const LEAST_LEVEL = 50;

/** The depth of a wave in brightness along one axis, or 0 if the changes are not a wave. */
function waveDepth(levelAt: (along: number, across: number) => number): number {
  // Objects change a few columns; a band changes them all, and so moves the median.
  const steps = Array.from(
    { length: SURVEY_SIDE - 1 },
    (_, along) =>
      median(
        Array.from({ length: SURVEY_SIDE }, (_, across) =>
          Math.log(levelAt(along + 1, across) / levelAt(along, across))),
      ),
  );
  const line = steps.map((_, at) => [1, at / SURVEY_SIDE]);
  const trend = fitRobustly(line, steps);
  const changes = steps.map((step, at) => step - dot(line[at], trend));
  // An edge right across the picture is a spike, and is left out.
  const limit = 2 * quantile(changes.map(Math.abs), 0.8);
  const kept = changes.flatMap((change, at) => Math.abs(change) <= limit ? [at] : []);
  const targets = kept.map((at) => changes[at]);
  let best = { explained: LEAST_EXPLAINED, depth: 0 };
  for (let cycles = CYCLES.min; cycles <= CYCLES.max; cycles += CYCLES.step) {
    const turn = 2 * Math.PI * cycles / SURVEY_SIDE;
    const [sines, cosines] = [Math.sin, Math.cos].map((wave) => kept.map((at) => wave(turn * at)));
    const power = (dot(sines, targets) ** 2 + dot(cosines, targets) ** 2) * 2 / kept.length;
    if (power < 0.4 * dot(targets, targets)) continue;
    const rows = kept.map((at, index) => [sines[index], cosines[index], ...line[at]]);
    const fit = fitLinear(rows, targets);
    const left = sum(rows.map((row, at) => (dot(row, fit) - targets[at]) ** 2));
    const explained = 1 - left / dot(targets, targets);
    const depth = Math.hypot(fit[0], fit[1]) / (2 * Math.sin(turn / 2));
    if (explained > best.explained) best = { explained, depth };
  }
  return best.depth;
}

/** Takes a survey's green. */
export function checkFlicker(green: readonly number[]): void {
  const levelAt = (row: number, column: number): number =>
    clamp(green[row * SURVEY_SIDE + column], LEAST_LEVEL, Infinity);
  const depth = waveDepth(levelAt);
  // Vignetting can look like a slow wave, but it does so both ways.
  if (depth < LEAST_DEPTH || depth < 3 * waveDepth((column, row) => levelAt(row, column))) return;
  throw new Rejection(
    `flicker bands of ±${percent(depth)}. Expose for a multiple of 10 ms on 50 Hz mains, ` +
      "or of 8.333 ms on 60 Hz",
  );
}
