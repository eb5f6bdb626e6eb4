/** The typed record in which algorithms pass a frame's results to each other and to the caller. */

import type { Matrix3 } from "../common/matrix3.ts";
import type { Range, Rgb } from "../common/numbers.ts";
import type { ChannelLevels, NoiseProfile, ShadingGrid } from "../formats/shot.ts";
import type {
  ChromaticAberration,
  ColourDenoise,
  Sharpening,
  SpatialDenoise,
  Stitch,
  TemporalDenoise,
  Tonemap,
} from "../isp/params.ts";
import type { Curve } from "../isp/statistics.ts";
import type { Controls } from "./controls.ts";

export type DenoiseMode = NonNullable<Controls["NoiseReductionMode"]>;

export interface WhiteBalance {
  gains: Rgb;
  temperatureK: number;
}

export interface AwbStatus extends WhiteBalance {
  /** False where the temperature is only a stand-in, as under grey world. */
  knowsTemperature: boolean;
  /** Gr's gain over Gb's, where they differ. `gains.g` is their mean. */
  greenRatio?: number;
  isManual: boolean;
}

/** A total exposure, and its division between the sensor and the ISP. */
export interface ExposureSplit {
  exposureUs: number;
  analogueGain: number;
  /** Below 1 where the sensor cannot go as low as the total. */
  digitalGain: number;
  /** The product of the three. */
  totalUs: number;
}

export interface HdrResult {
  mode: string;
  /** The name that the mode gives to the AGC channel, such as `short`. */
  channel?: string;
}

/** What AGC asks of a later frame. */
export interface AgcResult extends ExposureSplit {
  channel: number;
  /** The total exposure that metering wants, before filtering; 0 while desaturating. */
  targetUs: number;
  /** The index of the histogram constraint that decided the target, if the mean did not. */
  decidingConstraint?: number;
  timeIsManual: boolean;
  gainIsManual: boolean;
  frameDurationUs: Range;
  /** Absent while HDR is off. */
  hdr?: HdrResult;
}

/** How this frame itself was exposed. */
export interface ExposureResult {
  digitalGain: number;
  /** libcamera's test: exposure and target have been steady for five frames. */
  locked: boolean;
  /** Its AGC channel, while the application chooses the channels. */
  chosenChannel?: number;
  timeIsManual: boolean;
  gainIsManual: boolean;
}

export interface AfStatus {
  state: "idle" | "scanning" | "focused" | "failed";
  pauseState: "running" | "pausing" | "paused";
  /** Where the lens has been sent, and the driver's code for it. */
  positionDioptres: number;
  lensCode: number;
  /** Whether the lens had stopped there before this frame was exposed. */
  lensAtRest: boolean;
}

/** A key is absent when no algorithm gave it. */
export interface FrameResults {
  decompand?: Curve;
  blackLevels?: ChannelLevels;
  defectStrength?: number;
  lux?: number;
  noise?: NoiseProfile;
  /** Set where `noise` comes from the frames, and not from the tuning. */
  isNoiseMeasured?: boolean;
  greenEqualisation?: { offset: number; slope: number };
  /** From `rpi.sdn`, which gives its numbers whatever the mode. */
  sdn?: SpatialDenoise & { mode: DenoiseMode };
  denoise?: {
    spatial?: SpatialDenoise;
    temporal?: TemporalDenoise;
    colour?: ColourDenoise;
    /** As at the start, for a frame on which `temporal` does not act. */
    withoutHistory?: { spatial?: SpatialDenoise; colour?: ColourDenoise };
  };
  awb?: AwbStatus;
  agc?: AgcResult;
  exposure?: ExposureResult;
  shading?: ShadingGrid;
  gamma?: Curve;
  ccm?: Matrix3;
  sharpening?: Sharpening;
  chromaticAberration?: ChromaticAberration;
  /** The HDR mode and channel that this frame was exposed for. */
  hdr?: HdrResult;
  tonemap?: Tonemap;
  stitch?: Stitch;
  saturationShifts?: Rgb;
  af?: AfStatus;
  /** The lens driver's codes. */
  iris?: number;
  zoom?: number;
}

/** Whether this very frame is within a few percent of where each loop will end. */
export interface Settled {
  exposure: boolean;
  colour: boolean;
  focus: boolean;
}

/** The light level that curves of lux are read at where none has been estimated. */
export function luxOf(results: FrameResults): number {
  return results.lux ?? 400;
}
