/** The weights that ship. See NOTICE for the scenes that they were fitted to. */

import type { Weights } from "./model.ts";
import stored from "./weights.json" with { type: "text" };

/** Weights are stored as whole numbers of this. */
export const WEIGHT_UNIT = 0.001;

let weights: Weights | undefined;

export function trainedWeights(): Weights {
  if (weights) return weights;
  const { filters, priors }: Record<keyof Weights, number[][]> = JSON.parse(stored);
  const scaled = (rows: number[][]): Float32Array =>
    Float32Array.from(rows.flat(), (count) => count * WEIGHT_UNIT);
  return weights = { filters: scaled(filters), priors: scaled(priors) };
}
