// camtool still --camera sim:scene=lights,lens=1 --plugin examples/hill_climbing_af.ts -o night.jpg
//
// Steps the lens while sharpness rises, and turns back with half the step when it falls.
// Blurred lamps have long, hard edges that pass for sharpness, so bright places are faded out.
// { "example.af": { "luma_gain": false } } in the tuning shows what happens otherwise.

import type { AfStatistics, Plugin } from "camtool";

const FIRST_STEP_DIOPTRES = 1;
const LAST_STEP_DIOPTRES = 0.1;
/** Once in focus, a change of sharpness by this factor starts a new search. */
const SCENE_CHANGE = 1.5;

let step = FIRST_STEP_DIOPTRES;
let best: { position: number; sharpness: number } | undefined;
let hasTriedBothWays = false;

/** Relative to brightness, so that exposure may change during the search. */
function sharpnessOf({ windowA: { h1, v1, luma } }: AfStatistics): number {
  const total = (blocks: Float64Array): number => blocks.reduce((sum, value) => sum + value);
  return (total(h1) + total(v1)) / Math.max(1e-6, total(luma) ** 2 / luma.length);
}

function restart(): void {
  [step, best, hasTriedBothWays] = [FIRST_STEP_DIOPTRES, undefined, false];
}

export default {
  name: "example.af",
  schema({ luma_gain = true }) {
    if (typeof luma_gain === "boolean") return luma_gain;
    throw Object.assign(new Error("it must be true or false"), { path: ["luma_gain"] });
  },
  init({ parameters: fadesLights, designFocusFilter }) {
    const filter = designFocusFilter(0.03, 0.1);
    const lumaGain = fadesLights ? { bright: { start: 0.5, end: 0.7 } } : undefined;
    return { statistics: { af: { h1: { filter }, v1: { filter }, lumaGain } } };
  },
  control(command) {
    if (command !== "restart") throw new Error("the only command is restart");
    restart();
  },
  run({ statistics, lens, limits, controls }) {
    if (!limits.lensPosition) throw new Error("this camera has no lens to focus");
    if (controls.AfTrigger === "start") restart();
    if (!lens) return { af: { lensPosition: 1, state: "scanning" } };
    const sharpness = sharpnessOf(statistics.af!);
    if (best && Math.abs(step) < LAST_STEP_DIOPTRES) {
      const change = Math.max(sharpness / best.sharpness, best.sharpness / sharpness);
      if (!lens.isAtRest || !(change > SCENE_CHANGE)) return { af: { state: "focused" } };
      restart();
    }
    if (!lens.isAtRest) return { af: { state: "scanning" } };

    if (!best || (sharpness > best.sharpness && lens.position !== best.position)) {
      // Behind a rise lies a place that is known to be worse.
      hasTriedBothWays = best !== undefined;
      best = { position: lens.position, sharpness };
    } else {
      step /= hasTriedBothWays ? -2 : -1;
      hasTriedBothWays = !hasTriedBothWays;
    }
    const lensPosition = best.position + (Math.abs(step) < LAST_STEP_DIOPTRES ? 0 : step);
    return { af: { lensPosition, state: "scanning" } };
  },
} satisfies Plugin<boolean>;
