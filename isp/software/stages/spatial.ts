/**
 * Spatial denoise: averages each raw sample with those near it that differ by no more than noise.
 *
 * `neighbours` judges the eight nearest samples of the same colour, each by its own value. The other
 * two methods are non-local means, which judges a cell by the patch around it, and so tells faint
 * texture from noise. `patches` is the first release's. `wide patches` looks further and asks for a
 * closer likeness, which spares texture but leaves a fine grain in flat parts. A light pass of
 * `neighbours` then takes that away.
 */

import { SITE_PLANES, type StageContext, surroundings } from "./stage_context.ts";
import type { Address } from "../kernels/link.ts";
import { PAD, PITCH } from "../kernels/layout.ts";
import type { SpatialDenoise } from "../../params.ts";
import { MOSAIC_PLANES, type Producer } from "../memory/rows.ts";
import { byStrength, type NoiseLine, noiseLine, toShare } from "./noise.ts";
import { MAX_PAST_SHARE, sharesOf, type TemporalPlan } from "./temporal.ts";

export type SpatialMethod = "neighbours" | "patches" | "wide patches";

/** A neighbour counts in full up to 0.9 of the profile, and not at all from this much of it. */
const NEIGHBOUR_LIMIT = 1.8;
/** The cells of the wide disc that follow its middle in reading order. */
const LATER_NEIGHBOURS = 18;

export interface SpatialPass {
  filter: SpatialMethod;
  strength: number;
  noise: NoiseLine;
  /** For cells that temporal denoise has not averaged. */
  freshNoise: NoiseLine;
}

export interface SpatialPlan {
  passes: SpatialPass[];
  temporal?: TemporalPlan;
}

/** `fresh` and `averaged` are factors on the two profiles, and `share` is one on the strength. */
interface PassRecipe {
  filter: SpatialMethod;
  fresh: number;
  averaged: number;
  share: number;
}

function recipesFor(method: SpatialMethod, strength: number, hasPast: boolean): PassRecipe[] {
  if (method !== "wide patches") {
    const factor = method === "patches" ? 1 : NEIGHBOUR_LIMIT;
    return [{ filter: method, fresh: factor, averaged: factor, share: 1 }];
  }
  const grain = byStrength(strength, 0.8, 0.5);
  // The profiles that follow temporal denoise are already narrow.
  const fresh = hasPast ? byStrength(strength, 0.95, 0.9) : byStrength(strength, 0.8, 0.7);
  return [
    { filter: method, fresh, averaged: 0.95, share: 1 },
    { filter: "neighbours", fresh: grain, averaged: grain, share: byStrength(strength, 0.7, 0.5) },
  ];
}

export function planSpatial(
  params: SpatialDenoise,
  method: SpatialMethod,
  temporal: TemporalPlan | undefined,
): SpatialPlan {
  const recipes = recipesFor(method, params.strength, temporal?.past !== undefined);
  const passes = recipes.map(({ filter, fresh, averaged, share }): SpatialPass => {
    const freshNoise = noiseLine(params.withoutTemporal ?? params, fresh);
    const noise = temporal ? noiseLine(params, averaged) : freshNoise;
    return { filter, strength: toShare(share * params.strength), noise, freshNoise };
  });
  return { passes, temporal };
}

/** Gives the noise of each value in one plane of a row. The answer lasts until the next is asked. */
type NoiseGauge = (row: number) => (plane: Address) => Address;

function noiseGauge(
  { kernels, scratch, window: { span } }: StageContext,
  { noise, freshNoise }: SpatialPass,
  temporal: TemporalPlan | undefined,
  noiseOrigin: number,
): NoiseGauge {
  const fresh = scratch.planes("sdn", 2) + PAD;
  const noises = fresh + PITCH;
  const noisesOf = (plane: Address): Address => {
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
    return noises;
  };
  return (row) => {
    if (temporal) {
      const shares = sharesOf(temporal.present, row);
      kernels.markFreshCells(
        fresh,
        shares,
        span,
        temporal.threshold,
        MAX_PAST_SHARE,
        temporal.shortfallShift,
      );
    }
    return noisesOf;
  };
}

type Filter = (
  context: StageContext,
  strength: number,
  gauge: NoiseGauge,
  source: Producer,
) => Producer;

const byNeighbours: Filter = (context, strength, gauge, source) => {
  const { kernels, input, window: { span } } = context;
  const raw = context.ring("before sdn", MOSAIC_PLANES, 3, source);
  const isMono = input.order === "MONO";
  return (row, out) => {
    const at = surroundings(raw, row);
    const noisesOf = gauge(row);
    for (let site = 0; site < 4; site++) {
      // The eight nearest pixels of the same colour.
      const side = isMono ? 1 : 2;
      const corner = isMono || site === 1 || site === 2 ? 1 : 2;
      kernels.denoisePlane(
        out + SITE_PLANES[site],
        at(site, 0, 0),
        noisesOf(at(site, 0, 0)),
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
};

/** The mean of each cell in a row, by which the patch methods judge its noise. */
function cellMeans({ kernels, scratch, window }: StageContext): (row: Address) => Address {
  const means = scratch.planes("sdn cells", 1) + PAD;
  return (row) => {
    kernels.averageCells(means, row, window.span);
    return means;
  };
}

const byPatches: Filter = (context, strength, gauge, source) => {
  const { kernels, window: { span } } = context;
  const raw = context.ring("before sdn", MOSAIC_PLANES, 7, source);
  const meansOf = cellMeans(context);
  return (row, out) => {
    const [a, b, c, d, e, f, g] = [-3, -2, -1, 0, 1, 2, 3].map((down) => raw.row(row + down));
    kernels.denoiseByPatches(out, gauge(row)(meansOf(d)), span, strength, a, b, c, d, e, f, g);
  };
};

const byWidePatches: Filter = (context, strength, gauge, source) => {
  const { kernels, window: { span } } = context;
  const raw = context.ring("before sdn", MOSAIC_PLANES, 8, source);
  const meansOf = cellMeans(context);
  const cells = context.ring("cell distances", LATER_NEIGHBOURS, 3, (row, out) => {
    const [here, a, b, c] = [0, 1, 2, 3].map((down) => raw.row(row + down));
    kernels.compareCells(out, span, here, a, b, c);
  });
  const patches = context.ring("patch distances", LATER_NEIGHBOURS, 4, (row, out) => {
    const above = cells.row(row - 1), here = cells.row(row), below = cells.row(row + 1);
    kernels.comparePatches(out, span, LATER_NEIGHBOURS, above, here, below);
  });
  return (row, out) => {
    const [p, q, r, s] = [-3, -2, -1, 0].map((down) => patches.row(row + down));
    const [a, b, c, d, e, f, g] = [-3, -2, -1, 0, 1, 2, 3].map((down) => raw.row(row + down));
    const noises = gauge(row)(meansOf(d));
    kernels.averageLikeCells(out, noises, span, strength, a, b, c, d, e, f, g, p, q, r, s);
  };
};

const FILTERS: Record<SpatialMethod, Filter> = {
  "neighbours": byNeighbours,
  "patches": byPatches,
  "wide patches": byWidePatches,
};

export function spatialStage(
  context: StageContext,
  { passes, temporal }: SpatialPlan,
  noiseOrigin: number,
  source: Producer,
): Producer {
  return passes.reduce((rows, pass) => {
    const gauge = noiseGauge(context, pass, temporal, noiseOrigin);
    return FILTERS[pass.filter](context, pass.strength, gauge, rows);
  }, source);
}
