/** Joins what a driver reports of its present mode with what is known of the sensor. */

import { CamtoolError } from "../../common/errors.ts";
import type { Size } from "../../common/geometry.ts";
import type { Range } from "../../common/numbers.ts";
import type { Device } from "../../ffi/device.ts";
import { CID } from "../../ffi/v4l2_constants.ts";
import type { ModeTraits, SensorDescription } from "../sensors/description.ts";
import { gainModelOf } from "../sensors/gain.ts";
import type { SensorTiming } from "../sensors/timing.ts";
import { type ControlQuery, isWritable, queryControl, readControl } from "./controls.ts";

const NEEDED_CONTROLS = ["EXPOSURE", "ANALOGUE_GAIN", "VBLANK", "HBLANK", "PIXEL_RATE"] as const;
const DEFAULT_MARGIN_LINES = 4;

export function missingExposureControls(controls: Device): string[] {
  return NEEDED_CONTROLS.filter((name) => !queryControl(controls, CID[name]));
}

function gainOf(
  control: ControlQuery,
  { gain: law, maxGainCode = Infinity }: SensorDescription,
): Pick<SensorTiming, "gain" | "gainCodes"> {
  const { min } = control;
  // Codes that start above 0 are most often proportional to the gain. Those that start at 0 may
  // follow any curve, so the gain is left at its least.
  if (!law && min <= 0) {
    return { gain: { toCode: () => min, toGain: () => 1 }, gainCodes: { min, max: min } };
  }
  const gain = gainModelOf(law ?? { type: "linear", unityCode: min });
  const least = Math.min(Math.max(min, Math.ceil(gain.toCode(1))), control.max);
  const max = Math.max(least, Math.min(control.max, maxGainCode));
  if (!(gain.toGain(max) > 0 && gain.toGain(max) < Infinity)) {
    throw new CamtoolError(
      "input",
      `The sensor's description gives no gain for code ${max}, which its driver allows. ` +
        'Correct "gain", or set "maxGainCode"',
    );
  }
  return { gain, gainCodes: { min: least, max } };
}

/** What the driver itself says, with nothing corrected. It must have every exposure control. */
export function readDriverFigures(controls: Device): { pixelRateHz: number; gainCodes: Range } {
  const { min, max } = queryControl(controls, CID.ANALOGUE_GAIN)!;
  const pixelRateHz = readControl(controls, queryControl(controls, CID.PIXEL_RATE)!);
  return { pixelRateHz, gainCodes: { min, max } };
}

/** The driver must have every exposure control. */
export function readTiming(
  controls: Device,
  { width, height }: Size,
  sensor: SensorDescription,
  traits: ModeTraits,
): SensorTiming {
  const [exposure, gain, vblank, hblank, pixelRate] = NEEDED_CONTROLS
    .map((name) => queryControl(controls, CID[name])!);
  const rangeOf = (control: ControlQuery): { min: number; max: number } => {
    const fixed = isWritable(control) ? undefined : readControl(controls, control);
    return { min: fixed ?? control.min, max: fixed ?? control.max };
  };
  // Most drivers keep the exposure's upper limit a margin below the frame length.
  const driverMargin = height + readControl(controls, vblank) - exposure.max;
  const isPlausible = driverMargin > 0 && driverMargin < height / 2;
  const driverLinePixels = width + rangeOf(hblank).min;
  return {
    width,
    height,
    // The controls count in the driver's pixels, so a line of another length is a clock of another rate.
    pixelRateHz: readControl(controls, pixelRate) *
      (driverLinePixels / (traits.linePixels ?? driverLinePixels)),
    hblankPixels: rangeOf(hblank),
    vblankLines: rangeOf(vblank),
    minExposureLines: Math.max(exposure.min, traits.minExposureLines),
    exposureStepLines: Math.max(exposure.step, traits.exposureStepLines),
    ...traits.frameStepLines > 1 && { frameStepLines: traits.frameStepLines },
    marginLines: sensor.marginLines ?? (isPlausible ? driverMargin : DEFAULT_MARGIN_LINES),
    exposureOffsetUs: sensor.exposureOffsetUs,
    shiftAboveLines: sensor.shiftAboveLines,
    ...gainOf(gain, sensor),
  };
}
