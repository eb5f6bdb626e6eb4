/** `--max-shutter` and `--max-gain`. */

import type { Controls } from "../../algorithms/controls.ts";
import { noteUnused, type OptionValues } from "../options/option.ts";
import type { CAPTURE } from "../options/shared/capture.ts";

type LimitValues = Pick<
  OptionValues<typeof CAPTURE>,
  "max-shutter" | "max-gain" | "shutter" | "gain" | "framerate"
>;

const USUAL_FPS = 30;

export function limitControls(values: LimitValues, isStored: boolean): Controls {
  const controls: Controls = {};
  if (isStored) noteUnused(values, ["max-shutter"], "a file is exposed already");
  else if (values.shutter) noteUnused(values, ["max-shutter"], "--shutter fixes the time");
  else controls.AeMaxExposureTime = values["max-shutter"];
  if (values.gain) noteUnused(values, ["max-gain"], "--gain fixes the gain");
  else controls.AeMaxGain = values["max-gain"];
  return controls;
}

/** Set where no rate was asked for, and the usual one must give way to long exposures. */
export function topFpsOf(values: LimitValues): number | undefined {
  const mayBeLonger = !values.shutter && (values["max-shutter"] ?? 0) > 1e6 / USUAL_FPS;
  return mayBeLonger && values.framerate === undefined ? USUAL_FPS : undefined;
}
