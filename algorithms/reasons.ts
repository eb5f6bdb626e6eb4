/** What AGC and AWB weighed for a frame. It is kept for reports, and no algorithm reads it. */

import type { Range } from "../common/numbers.ts";
import type { LearnedSearch } from "./awb/learned/search.ts";
import type { Locus } from "./awb/locus.ts";
import type { AwbParameters, TemperatureRange } from "./awb/schema.ts";
import type { UsableZones } from "./awb/zones.ts";
import type { Histogram } from "./histogram.ts";
import type { WhiteBalance } from "./results.ts";

/** Levels are shares of full scale. */
export interface ConstraintReading {
  bound: "LOWER" | "UPPER";
  lowQuantile: number;
  highQuantile: number;
  mean: number;
  target: number;
}

export interface MeteringReasons {
  /** Where HDR channels take turns, it is that of the channel's own last frame. */
  histogram: Histogram;
  weights: readonly number[];
  /** The weighted mean, its target, and the gain that would bring it there. */
  mean: number;
  meanTarget: number;
  meanGain: number;
  constraints: ConstraintReading[];
}

export interface AgcReasons extends MeteringReasons {
  /** The gain and the total exposure that metering wants, before any limit. */
  gain: number;
  wantedUs: number;
  /** That total after the limits, after the filter, and after other channels' bounds. */
  limitedUs: number;
  filteredUs: number;
  boundedUs: number;
  /** The channel's total before this frame. */
  previousUs?: number;
  /** Set where the totals are a group's, and this camera's own metering only a part of that. */
  isByGroup?: true;
  desaturates: boolean;
  fixesTime: boolean;
  fixesGain: boolean;
  /** True for frames whose exposure cannot be changed. */
  isFrozen: boolean;
  exposureUs: Range;
  flickerPeriodUs: number;
  /** Set where the application has limits of its own, which are 0 where it leaves the tuning's. */
  limits?: { maxUs: number; maxGain: number; sensorMaxUs: number; sensorMaxGain: number };
}

/** The evidence for one estimate of the light. */
export interface AwbSearch {
  zones: UsableZones;
  /** An estimate needs more usable zones than this. */
  leastZones: number;
  /** Whether grey world then moved towards the bright, nearly grey zones. */
  trustsBrightGreys?: boolean;
  /** Absent under grey world. */
  model?: { locus: Locus; parameters: AwbParameters; range: TemperatureRange; lux: number };
  /** Present where the learned estimator ran. Its lux is undefined if the tuning cannot measure it. */
  learned?: { search: LearnedSearch; lux: number | undefined };
}

export interface AwbReasons {
  /** The latest estimate, which the gains are moving towards. */
  goal: WhiteBalance;
  search?: AwbSearch;
  framesSinceSearch: number;
  isByGroup?: true;
}

export interface Reasons {
  agc?: AgcReasons;
  awb?: AwbReasons;
}
