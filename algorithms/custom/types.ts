/** What custom algorithms learn of a frame, and what they can decide. Times are in microseconds. */

import type { Range } from "../../common/numbers.ts";

/** An exposure. Values beyond `FrameState.limits` are brought within them. */
export interface Exposure {
  /** The exposure time. */
  exposureUs?: number;
  /** The whole gain. What the sensor cannot give becomes digital gain. */
  gain?: number;
}

/** What an exposure algorithm decides. */
export interface AeResult extends Exposure {
  /** By HDR channel, such as `short` and `long`. Where channels take turns, only these act. */
  hdr?: Record<string, Exposure>;
  /** The frame length. By default each frame is as short as its exposure allows. */
  frameDurationUs?: number;
  /** The lens driver's `V4L2_CID_IRIS_ABSOLUTE`, which rises as the iris opens. */
  iris?: number;
  /** False keeps a frame from counting as settled, although it has the exposure that is wanted. */
  converged?: boolean;
}

/** Gains for the four sites of the mosaic. Only their ratios matter. */
export interface ChannelGains {
  /** Red. */
  r: number;
  /** Green in the rows of red. */
  gr: number;
  /** Green in the rows of blue. */
  gb: number;
  /** Blue. */
  b: number;
}

/** What a white balance algorithm decides. */
export interface AwbResult {
  /** Applied as they are, with no smoothing. */
  gains?: ChannelGains;
  /** Chooses the matrix and the shading. By default, the tuning's curve gives it from the gains. */
  temperatureK?: number;
  /** The share of their last temperature that matrix and shading keep each frame; 0.5 by default. */
  smoothing?: number;
  /** False keeps a frame from counting as settled, although it has the gains that are wanted. */
  converged?: boolean;
}

/** What a focus algorithm decides. */
export interface AfResult {
  /** In dioptres: 0 is infinity, and 2 is half a metre. */
  lensPosition?: number;
  /** The lens driver's `V4L2_CID_ZOOM_ABSOLUTE`. Given alone, it leaves the focus as it is. */
  zoom?: number;
  /** For the metadata's `AfState`. No frame is settled while it is `scanning`. */
  state?: "idle" | "scanning" | "focused" | "failed";
}

/** The decisions of all three kinds. */
export interface Decisions {
  /** Exposure. */
  ae?: AeResult;
  /** White balance. */
  awb?: AwbResult;
  /** Focus. */
  af?: AfResult;
  /** How many frames earlier the oldest of them was made, if not from this one. */
  lagFrames?: number;
}

/** What a frame really had, and what the next ones can have. */
export interface FrameState {
  /** Its exposure time. */
  exposureUs: number;
  /** The sensor's gain. */
  analogueGain: number;
  /** The gain that the ISP adds. */
  digitalGain: number;
  /** Its length. */
  frameDurationUs: number;
  /** The HDR channel that it was exposed for, such as `short`; absent while HDR is off. */
  hdrChannel?: string;
  /** Its white balance. */
  gains: ChannelGains;
  /** The light level, where the tuning can estimate it. */
  lux?: number;
  /** Where the lens was last sent, and whether it was at rest there for this frame. */
  lens?: { position: number; isAtRest: boolean };
  /** What the camera and the application's controls allow. A fixed value has `min` equal to `max`. */
  limits: {
    exposureUs: Range;
    gain: Range;
    frameDurationUs: Range;
    lensPosition?: Range;
    iris?: Range;
    zoom?: Range;
  };
  /** What the built-in algorithms decided from this frame. Those that cannot run are absent. */
  builtIn: {
    ae: { exposureUs: number; gain: number; converged: boolean; hdrChannel?: string };
    awb?: { gains: ChannelGains; temperatureK?: number; converged: boolean };
    af?: Required<Omit<AfResult, "zoom">>;
  };
}
