import type { Statistics } from "../../isp/statistics.ts";
import type { AwbSearch } from "../reasons.ts";
import type { WhiteBalance } from "../results.ts";
import type { Locus } from "./locus.ts";
import type { AwbMethod } from "./schema.ts";
import type { UsableZones } from "./zones.ts";

/** One way to tell the colour of the light from a single frame. */
export interface Estimator {
  /** Present where the tuning ties temperatures to gains. */
  locus?: Locus;
  /** What the latest estimate was made from. */
  lastSearch?: AwbSearch;
  /** The ranges of temperature that it can be kept to, where it knows temperatures. */
  modes?: Record<string, unknown>;
  chooseMode(name: string): void;
  /** Present where there is a choice of methods. */
  defaultMethod?: AwbMethod;
  chooseMethod(name: AwbMethod): void;
  /** Whether the next estimate will be a learned one. */
  isLearned?(): boolean;
  /** The sensor's own R/G and B/G of grey in a light. Present with `locus`. */
  greyAt?(temperatureK: number): { r: number; b: number };
  zonesOf(statistics: Statistics): UsableZones | undefined;
  /** Undefined when too little of the frame is usable. A lux that is not measured is a stand-in. */
  estimate(
    zones: UsableZones | undefined,
    lux: number,
    isLuxMeasured?: boolean,
  ): WhiteBalance | undefined;
}
