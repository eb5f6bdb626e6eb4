/** The whole training, and its test on scenes that were left out. */

import type { Weights } from "../../algorithms/awb/learned/model.ts";
import { examplesFrom } from "./examples.ts";
import { fit } from "./fit.ts";
import type { Scene } from "./scenes.ts";
import { type Conditions, errorsOn, learnedEstimate } from "./score.ts";

const SEED = 1;
const EXAMPLES_PER_SCENE = 24;

const CONDITIONS: Record<string, Conditions> = {
  "32x32 zones": {},
  "16x12 zones": { isCoarse: true },
  "32x32 zones without lux": { hidesLux: true },
};

export function train(scenes: readonly Scene[]): Weights {
  return fit(examplesFrom(scenes, EXAMPLES_PER_SCENE, SEED), SEED);
}

/**
 * Each scene's error, by condition, under weights that were fitted without its batch or its sensor.
 * Several sensors saw some batches, so a batch is left out for all of them at once.
 */
export function errorsWhenLeftOut(
  scenes: readonly Scene[],
  unit: "batch" | "sensor",
): Map<string, number[]> {
  const examples = examplesFrom(scenes, EXAMPLES_PER_SCENE, SEED);
  const unitOf = ({ batch, camera }: Scene): unknown => unit === "batch" ? batch : camera;
  const folds = [...Map.groupBy(scenes, unitOf)].map(([name, leftOut]) => ({
    leftOut,
    estimate: learnedEstimate(fit(examples.filter(({ scene }) => unitOf(scene) !== name), SEED)),
  }));
  return new Map(
    Object.entries(CONDITIONS).map(([name, conditions]) => [
      name,
      folds.flatMap(({ leftOut, estimate }) => errorsOn(leftOut, estimate, conditions)),
    ]),
  );
}
