/** Turns the options that several commands share into what the camera takes. */

import type { Controls } from "../../algorithms/controls.ts";
import type { CameraSession } from "../../camera/camera.ts";
import { openCamera, type OpeningOptions } from "../../camera/open_camera.ts";
import type { SessionOptions } from "../../camera/stream_plan.ts";
import { onSensor } from "../../camera/metadata.ts";
import { completeSize, turnOf } from "../../camera/framing.ts";
import { type Rotation, turnedSize } from "../../camera/rotation.ts";
import type { Size } from "../../common/geometry.ts";
import { placeWhenShown, undoneTurn } from "../../formats/orientation.ts";
import { STAGES } from "../../isp/isp.ts";
import { noteUnused, type OptionValues, usageError } from "../options/option.ts";
import { wantsSensorHdr } from "../options/shared/camera.ts";
import type { CAPTURE } from "../options/shared/capture.ts";
import { followsRpicam } from "../program_name.ts";
import { notice } from "../terminal/messages.ts";
import { limitControls, topFpsOf } from "./exposure_limits.ts";

export type CaptureValues = OptionValues<typeof CAPTURE> & {
  "autofocus-on-capture"?: boolean;
};

const HDR_MODES = {
  "single-exp": "SingleExposure",
  "multi-exp": "MultiExposure",
  unmerged: "MultiExposureUnmerged",
  night: "Night",
};
/** One frame being filled, one being measured and one being developed. */
const LEAST_BUFFER_COUNT = 3;

export function openChosenCamera(
  values: CaptureValues,
  more: { fastConvergence?: boolean; isFile?: boolean; onNotice?: typeof notice },
): Promise<CameraSession> {
  return openCamera({ ...cameraOptionsOf(values), ...more });
}

export function cameraOptionsOf(values: CaptureValues): OpeningOptions {
  return {
    camera: values.camera,
    rawFormat: values["raw-format"],
    sensorFile: values["sensor-file"],
    cameraTimeoutMs: values["camera-timeout"] && values["camera-timeout"] / 1000,
    tuningFile: values["tuning-file"] === "-" ? undefined : values["tuning-file"],
    scene: values.scene,
    blackLevel: values["black-level"],
    sensorHdr: wantsSensorHdr(values),
    compat: values.compat,
    plugins: values.plugin,
    onPluginLog: notice,
    onNotice: notice,
  };
}

export function hdrMode(
  { hdr = "off" }: CaptureValues,
  { info }: CameraSession,
): string | undefined {
  if (hdr === "off" || (wantsSensorHdr({ hdr }) && info.hasSensorHdr)) return undefined;
  if (hdr === "sensor") {
    if (followsRpicam()) {
      return void noteUnused({ hdr }, ["hdr"], "this sensor has no HDR of its own");
    }
    throw usageError(`${info.model} has no HDR of its own. Use --hdr single-exp`);
  }
  return HDR_MODES[hdr === "auto" ? "single-exp" : hdr];
}

function focusControls(values: CaptureValues, { info }: CameraSession): Controls {
  const position = values["lens-position"];
  if (!info.hasLens) {
    noteUnused(
      values,
      [
        "autofocus-mode",
        "autofocus-range",
        "autofocus-speed",
        "autofocus-window",
        "autofocus-on-capture",
        "lens-position",
      ],
      "this camera has no lens to focus",
    );
    return {};
  }
  const startsManual = position !== undefined || values["autofocus-on-capture"];
  const mode = values["autofocus-mode"] ?? (startsManual ? "manual" : "continuous");
  if (mode !== "manual") noteUnused(values, ["lens-position"], `focus is ${mode}`);
  return {
    AfMode: mode,
    AfRange: values["autofocus-range"],
    AfSpeed: values["autofocus-speed"],
    AfTrigger: mode === "auto" ? "start" : undefined,
    LensPosition: mode === "manual" ? position : undefined,
  };
}

function controlsOf(values: CaptureValues, camera: CameraSession): Controls {
  const [red = 0, blue = 0] = values.awbgains ?? [];
  const hasGains = red > 0 && blue > 0;
  const isStored = camera.storedFrameCount !== undefined;
  if (hasGains) noteUnused(values, ["awb", "awb-method"], "--awbgains fixes the white balance");
  else noteUnused(values, ["ccm"], "a fixed matrix needs --awbgains");
  if (!hasGains && red + blue > 0) noteUnused(values, ["awbgains"], "both gains must be above 0");
  if (isStored) {
    noteUnused(values, ["shutter", "exposure", "flicker-period"], "a file is exposed already");
  } else if (values.shutter && values.gain) {
    noteUnused(values, ["ev", "metering", "exposure"], "the exposure is fixed");
  }
  const controls: Controls = {
    ...values.shutter && !isStored && { ExposureTimeMode: "manual", ExposureTime: values.shutter },
    ...values.gain && { AnalogueGainMode: "manual", AnalogueGain: values.gain },
    ...!isStored && { AeExposureMode: values.exposure, AeFlickerPeriod: values["flicker-period"] },
    ...hasGains
      ? { ColourGains: [red, blue], ColourCorrectionMatrix: values.ccm }
      : { AwbMode: values.awb === "normal" ? "auto" : values.awb, AwbMethod: values["awb-method"] },
    ...limitControls(values, isStored),
    ExposureValue: values.ev,
    AeMeteringMode: values.metering,
    Brightness: values.brightness,
    Contrast: values.contrast,
    Saturation: values.saturation,
    Sharpness: values.sharpness,
    NoiseReductionMode: values.denoise,
    HdrMode: hdrMode(values, camera),
    ...focusControls(values, camera),
  };
  return Object.fromEntries(Object.entries(controls).filter(([, value]) => value !== undefined));
}

export function bufferCount(given: number | undefined): number | undefined {
  if (!given || given >= LEAST_BUFFER_COUNT) return given || undefined;
  notice(`Using ${LEAST_BUFFER_COUNT} buffers, the least that can stream, not ${given}`);
  return LEAST_BUFFER_COUNT;
}

function rotationOf({ rotation = "0" }: CaptureValues): Rotation {
  return Number(rotation) as Rotation;
}

/** A size on the sensor as it is seen with these options, or the other way round. */
export function withTurn<T extends Partial<Size>>(
  size: T,
  values: CaptureValues,
  { info }: CameraSession,
): T {
  return turnedSize(size, info, { rotation: rotationOf(values) });
}

/** The sensor mode to ask for, from sides of the picture as it is seen. */
export function modeShowing(
  { width, height }: Partial<Size>,
  values: CaptureValues,
  camera: CameraSession,
): Size {
  return completeSize(withTurn({ width, height }, values, camera), camera.info.sensorSize);
}

export function streamOptions(
  values: CaptureValues,
  camera: CameraSession,
  defaultPreset: "video" | "best",
): SessionOptions {
  const { only, skip = [], preset = defaultPreset } = values;
  if (values.isp === "hardware") {
    noteUnused(values, ["preset", "threads"], "the software ISP is not used");
  } else if (preset === "fast") {
    noteUnused(values, ["sharpness", "denoise"], "the fast preset has no such stage");
  }
  return {
    mode: values.mode,
    needsRaw: values.raw,
    roi: values.roi,
    rotation: rotationOf(values),
    hflip: Boolean(values.hflip),
    vflip: Boolean(values.vflip),
    isp: values.isp,
    preset: values.isp === "hardware" ? defaultPreset : preset,
    skip: STAGES.filter((stage) => skip.includes(stage) || (only && !only.includes(stage))),
    threads: values.threads,
    bufferCount: bufferCount(values["buffer-count"]),
    topFps: topFpsOf(values),
    controls: controlsOf(values, camera),
  };
}

/** The window is a part of the mode's frame as seen, so it can be placed only once the camera runs. */
export function placeFocusWindow(values: CaptureValues, camera: CameraSession): void {
  const window = values["autofocus-window"];
  if (window && camera.info.hasLens) camera.setControls(focusWindowControls(window, camera));
}

/** Without a window, focus is on the centre. */
export function focusWindowControls(seen: CaptureValues["roi"], camera: CameraSession): Controls {
  if (!seen) return { AfWindows: [] };
  const { stream, view, sensorTurn } = camera.running;
  const { width, height } = stream.format;
  const window = placeWhenShown(seen, { width: 1, height: 1 }, undoneTurn(turnOf(view)));
  const inFrame = {
    x: window.x * width,
    y: window.y * height,
    width: window.width * width,
    height: window.height * height,
  };
  return { AfWindows: [onSensor(inFrame, stream, sensorTurn)] };
}
