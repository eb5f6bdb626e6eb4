/** What was measured in one mode. Whatever could not be measured is absent. */

import type { SensorBeliefs } from "../../sources/script.ts";
import type { Range } from "../../common/numbers.ts";
import type { Flip } from "./flips.ts";
import type { Ladder } from "./gain_ladder.ts";
import type { Trouble } from "./troubles.ts";

export interface FrameTime {
  lines: number;
  timeUs: number;
}

export interface Measurement {
  frame?: FrameTime;
  /** With more blanking. Null where the driver allows no more. */
  longFrame?: FrameTime | null;
  /** A blanking that is written during frame N first changes the time before frame N + this. */
  intervalDelay?: number;
  /** Set where blanking changed the exposure too: the delay with which it did. */
  exposureByBlankingDelay?: number;
  exposureDelay?: number;
  /** Null where the gain control does not change the picture. */
  gainDelay?: number | null;
  ladder?: Ladder;
  /** Null for a flip that the sensor cannot do. */
  flips: Partial<Record<Flip, { believed: boolean; measured: boolean } | null>>;
  troubles: Trouble[];
}

/** The gain codes that camtool may use. */
export function gainCodesOf({ description, driver }: SensorBeliefs): Range {
  const { min, max } = driver.gainCodes;
  const { gain: law, maxGainCode = max } = description;
  // Below a linear law's unity a sensor may do anything, unless that unity is plainly wrong.
  const unity = law?.type === "linear" ? Math.ceil(law.unityCode) : min;
  const top = Math.max(min, Math.min(max, maxGainCode));
  return { min: unity > min && unity <= top / 4 ? unity : min, max: top };
}
