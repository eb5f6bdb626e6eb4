import type { Statistics } from "../isp/statistics.ts";
import type { AlgorithmFrame } from "./algorithm.ts";

/** What the algorithms say of one frame, with rpicam's keys. What was not estimated is absent. */
export interface AlgorithmMetadata {
  /** The latest request whose controls, and all earlier ones, have reached this frame; else 0. */
  RequestId: number;
  /** How this frame's exposure time was chosen: 0 auto, 1 manual. */
  ExposureTimeMode: number;
  /** How this frame's gain was chosen: 0 auto, 1 manual. */
  AnalogueGainMode: number;
  /** The gain applied after the sensor. */
  DigitalGain: number;
  /** 0 idle (time and gain both manual), 1 searching, 2 converged. */
  AeState: number;
  /** The AGC channel that this frame was exposed for, while `AeChannels` is set. */
  AeChannel?: number;
  /** The light level. */
  Lux?: number;
  /** The light's temperature in kelvin. */
  ColourTemperature?: number;
  /** The red and blue gains; green's is 1. */
  ColourGains?: readonly [number, number];
  /** Gr's gain over Gb's, where a plug-in has made them differ. Their mean is 1. */
  GreenGainRatio?: number;
  /** From white-balanced camera RGB to linear sRGB, in row order. */
  ColourCorrectionMatrix?: readonly number[];
  /** R, Gr, Gb and B on a 16-bit scale. */
  SensorBlackLevels?: readonly [number, number, number, number];
  /** The amount of fine detail; higher is sharper for the same scene. */
  FocusFoM?: number;
  /** Where the lens was sent, in dioptres. */
  LensPosition?: number;
  /** Where a plug-in sent the iris, in the lens driver's units. */
  Iris?: number;
  /** Where a plug-in sent the zoom, in the lens driver's units. */
  Zoom?: number;
  /** 0 idle, 1 scanning, 2 focused, 3 failed. */
  AfState?: number;
  /** 0 running, 1 pausing, 2 paused. */
  AfPauseState?: number;
  /** 0 off, 1 unmerged, 2 multi-exposure, 3 single exposure, 4 night. */
  HdrMode?: number;
  /** 0 none, 1 short, 2 medium, 3 long. */
  HdrChannel?: number;
}

/** Keeps the figure of merit within the 32 bits that it has in rpicam-apps. */
const FOCUS_UNIT = 2 ** 16;
export const AE_STATES = ["idle", "searching", "converged"];
export const AF_STATES = ["idle", "scanning", "focused", "failed"];
export const AF_PAUSE_STATES = ["running", "pausing", "paused"];
export const HDR_MODES = [
  "Off",
  "MultiExposureUnmerged",
  "MultiExposure",
  "SingleExposure",
  "Night",
];
export const HDR_CHANNELS = ["none", "short", "medium", "long"];

export function metadataOf(
  { mode, results, settled }: AlgorithmFrame,
  { focus: { contrast } }: Statistics,
  { requestId, compat }: { requestId: number; compat: boolean },
): AlgorithmMetadata {
  const { af, hdr } = results;
  const { timeIsManual, gainIsManual, digitalGain, locked, chosenChannel } = results.exposure!;
  const awb = mode.isMono ? undefined : results.awb;
  const progress = (compat ? locked : settled.exposure) ? "converged" : "searching";
  const totalContrast = contrast.reduce((sum, zone) => sum + zone, 0);
  const metadata: AlgorithmMetadata = {
    RequestId: requestId,
    ExposureTimeMode: Number(timeIsManual),
    AnalogueGainMode: Number(gainIsManual),
    DigitalGain: digitalGain,
    AeState: AE_STATES.indexOf(timeIsManual && gainIsManual ? "idle" : progress),
  };
  if (chosenChannel !== undefined) metadata.AeChannel = chosenChannel;
  if (results.lux !== undefined) metadata.Lux = results.lux;
  if (awb && (awb.knowsTemperature || compat)) {
    metadata.ColourTemperature = Math.round(awb.temperatureK);
  }
  if (awb) metadata.ColourGains = [awb.gains.r, awb.gains.b];
  if (awb?.greenRatio) metadata.GreenGainRatio = awb.greenRatio;
  if (results.iris !== undefined) metadata.Iris = results.iris;
  if (results.zoom !== undefined) metadata.Zoom = results.zoom;
  if (results.ccm && !mode.isMono) metadata.ColourCorrectionMatrix = results.ccm;
  if (results.blackLevels) metadata.SensorBlackLevels = results.blackLevels;
  if (contrast.length > 0) {
    metadata.FocusFoM = Math.round(totalContrast / contrast.length / FOCUS_UNIT);
  }
  if (af) {
    metadata.LensPosition = af.positionDioptres;
    metadata.AfState = AF_STATES.indexOf(af.state);
    metadata.AfPauseState = AF_PAUSE_STATES.indexOf(af.pauseState);
  }
  if (hdr) {
    if (HDR_MODES.includes(hdr.mode)) metadata.HdrMode = HDR_MODES.indexOf(hdr.mode);
    metadata.HdrChannel = Math.max(0, HDR_CHANNELS.indexOf(hdr.channel ?? "none"));
  }
  return metadata;
}
