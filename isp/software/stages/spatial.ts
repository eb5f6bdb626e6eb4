/**
 * Spatial denoise: averages each raw sample with those near it that differ by no more than noise.
 */

import { SITE_PLANES, type StageContext, surroundings } from "./stage_context.ts";
import type { Address } from "../kernels/link.ts";
import { PAD, PITCH } from "../kernels/layout.ts";
import type { SpatialDenoise } from "../../params.ts";
import { MOSAIC_PLANES, type Producer } from "../memory/rows.ts";
import { type NoiseLine, noiseLine, toShare } from "./noise.ts";
import { MAX_PAST_SHARE, sharesOf, type TemporalPlan } from "./temporal.ts";

/** A neighbour counts in full up to 0.9 of the profile, and not at all from this much of it. */
const NEIGHBOUR_LIMIT = 1.8;

export interface SpatialPlan {
  byPatches: boolean;
  strength: number;
  noise: NoiseLine;
  /** For cells that temporal denoise has not averaged. */
  freshNoise: NoiseLine;
  temporal?: TemporalPlan;
}

export function planSpatial(
  params: SpatialDenoise,
  byPatches: boolean,
  temporal: TemporalPlan | undefined,
): SpatialPlan {
  const factor = byPatches ? 1 : NEIGHBOUR_LIMIT;
  const freshNoise = noiseLine(params.withoutTemporal ?? params, factor);
  const noise = temporal ? noiseLine(params, factor) : freshNoise;
  return { byPatches, strength: toShare(params.strength), noise, freshNoise, temporal };
}

export function spatialStage(
  context: StageContext,
  plan: SpatialPlan,
  noiseOrigin: number,
  source: Producer,
): Producer {
  const { kernels, input, window: { span } } = context;
  const { noise, freshNoise, strength, temporal } = plan;
  const fresh = context.scratch.planes("sdn", 3) + PAD;
  const noises = fresh + PITCH;
  const cells = noises + PITCH;
  const markFreshCells = (row: number): void => {
    if (!temporal) return;
    const shares = sharesOf(temporal.present, row);
    kernels.markFreshCells(fresh, shares, span, temporal.threshold, MAX_PAST_SHARE);
  };
  const estimateNoise = (plane: Address): void =>
    kernels.estimateNoise(
      noises,
      plane,
      fresh,
      span,
      noiseOrigin,
      noise.constant,
      noise.slope,
      freshNoise.constant,
      freshNoise.slope,
    );

  if (plan.byPatches) {
    const raw = context.ring("before sdn", MOSAIC_PLANES, 7, source);
    return (row, out) => {
      const [a, b, c, d, e, f, g] = [-3, -2, -1, 0, 1, 2, 3].map((down) => raw.row(row + down));
      markFreshCells(row);
      kernels.averageCells(cells, raw.row(row), span);
      estimateNoise(cells);
      kernels.denoiseByPatches(out, noises, span, strength, a, b, c, d, e, f, g);
    };
  }
  const raw = context.ring("before sdn", MOSAIC_PLANES, 3, source);
  const isMono = input.order === "MONO";
  return (row, out) => {
    const at = surroundings(raw, row);
    markFreshCells(row);
    for (let site = 0; site < 4; site++) {
      // The eight nearest pixels of the same colour.
      const side = isMono ? 1 : 2;
      const corner = isMono || site === 1 || site === 2 ? 1 : 2;
      estimateNoise(at(site, 0, 0));
      kernels.denoisePlane(
        out + SITE_PLANES[site],
        at(site, 0, 0),
        noises,
        span,
        strength,
        at(site, -side, 0),
        at(site, side, 0),
        at(site, 0, -side),
        at(site, 0, side),
        at(site, -corner, -corner),
        at(site, corner, -corner),
        at(site, -corner, corner),
        at(site, corner, corner),
      );
    }
  };
}
