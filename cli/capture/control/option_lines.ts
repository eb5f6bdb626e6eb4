/** Lines that give an option a new value, such as `ev -1`. */

import type { ControlChoices, ControlLimits } from "../../../algorithms/control_ranges.ts";
import type { Controls } from "../../../algorithms/controls.ts";
import type { CameraSession } from "../../../camera/camera.ts";
import type { Metadata } from "../../../camera/metadata.ts";
import { reasonOf } from "../../../common/errors.ts";
import { changeControls, metadataOf } from "../../../jobs/control/changes.ts";
import { usageError } from "../../options/option.ts";
import { wantsSensorHdr } from "../../options/shared/camera.ts";
import { type CaptureValues, focusWindowControls, hdrMode } from "../camera_options.ts";
import { frameAnswer, type LineAnswer, type LineContext } from "./context.ts";

/** Takes the options with the new value among them. */
type ControlsFor = (values: CaptureValues, camera: CameraSession) => Controls;

function hasGains({ awbgains: [red, blue] = [0, 0] }: CaptureValues): boolean {
  return red > 0 && blue > 0;
}

/** For what only steers automatic exposure. */
function whileAutomatic(controlsFor: ControlsFor): ControlsFor {
  return (values, camera) => {
    if (!values.shutter || !values.gain) return controlsFor(values, camera);
    throw usageError("The exposure is fixed. Free it first, with shutter 0 or gain 0");
  };
}

const CONTROLS_FOR: Partial<Record<keyof CaptureValues, ControlsFor>> = {
  shutter: ({ shutter }) => ({
    ExposureTimeMode: shutter ? "manual" : "auto",
    ExposureTime: shutter,
  }),
  gain: ({ gain }) => ({ AnalogueGainMode: gain ? "manual" : "auto", AnalogueGain: gain }),
  ev: whileAutomatic(({ ev }) => ({ ExposureValue: ev })),
  metering: whileAutomatic(({ metering }) => ({ AeMeteringMode: metering })),
  exposure: whileAutomatic(({ exposure }) => ({ AeExposureMode: exposure })),
  "max-shutter": (values) => ({ AeMaxExposureTime: values["max-shutter"] }),
  "max-gain": (values) => ({ AeMaxGain: values["max-gain"] }),
  "flicker-period": (values) => ({ AeFlickerPeriod: values["flicker-period"] }),
  hdr(values, camera) {
    const { info, options, running } = camera;
    if (info.hasSensorHdr && (options.sensorHdr || wantsSensorHdr(values))) {
      throw usageError("A sensor's own HDR cannot be turned on or off while it runs");
    }
    if (running.options.keepsHistory === false && running.outputs.length > 0) {
      throw usageError("HDR needs every frame to be developed. Start with --zsl or --hdr");
    }
    return { HdrMode: hdrMode(values, camera) ?? "Off" };
  },
  awb({ awb }, { controlRanges }) {
    const mode = awb === "normal" ? "auto" : awb;
    // A tuning without modes has automatic white balance all the same.
    return { AwbEnable: true, ...(controlRanges.AwbMode || mode !== "auto") && { AwbMode: mode } };
  },
  awbgains(values) {
    const [red, blue] = values.awbgains!;
    if (hasGains(values)) return { ColourGains: [red, blue] };
    if (red + blue === 0) return { AwbEnable: true };
    throw usageError("Both gains must be above 0, or both 0 for automatic");
  },
  ccm(values) {
    if (hasGains(values)) return { ColourCorrectionMatrix: values.ccm };
    throw usageError("A fixed matrix needs awbgains first");
  },
  brightness: ({ brightness }) => ({ Brightness: brightness }),
  contrast: ({ contrast }) => ({ Contrast: contrast }),
  saturation: ({ saturation }) => ({ Saturation: saturation }),
  sharpness: ({ sharpness }) => ({ Sharpness: sharpness }),
  denoise: ({ denoise }, { running: { options } }) => ({
    NoiseReductionMode: denoise ??
      (options.preset === "best" ? "colour_high_quality" : "colour_fast"),
  }),
  "autofocus-mode": ({ "autofocus-mode": mode = "continuous" }) => ({
    AfMode: mode,
    ...mode === "auto" && { AfTrigger: "start" },
  }),
  "autofocus-range": (values) => ({ AfRange: values["autofocus-range"] }),
  "autofocus-speed": (values) => ({ AfSpeed: values["autofocus-speed"] }),
  "autofocus-window": (values, camera) => focusWindowControls(values["autofocus-window"], camera),
  "lens-position": (values) => ({ AfMode: "manual", LensPosition: values["lens-position"] }),
};

/** What the answer repeats of the frame's metadata, since a camera may come only near a value. */
const REPORTED: Partial<Record<keyof CaptureValues, (keyof Metadata)[]>> = {
  shutter: ["ExposureTime"],
  gain: ["AnalogueGain", "DigitalGain"],
  awbgains: ["ColourGains"],
  "lens-position": ["LensPosition"],
  roi: ["ScalerCrop"],
};

/** The sensor's and the lens's limits depend on much else, so these are brought within them. */
const BROUGHT_WITHIN = [
  "ExposureTime",
  "AnalogueGain",
  "AeMaxExposureTime",
  "AeMaxGain",
  "LensPosition",
  "AfWindows",
];

function checkHonoured(name: string, controls: Controls, camera: CameraSession): void {
  const ranges: Record<string, ControlLimits | ControlChoices> = camera.controlRanges;
  for (const [control, value] of Object.entries(controls)) {
    const range = ranges[control];
    if (!range) throw usageError(`This camera, with this tuning, cannot follow that ${name}`);
    if ("choices" in range) {
      if (range.choices.includes(value)) continue;
      throw usageError(`The tuning has no ${name} "${value}", only ${range.choices.join(", ")}`);
    }
    const isWithin = (one: number): boolean => one >= range.min && one <= range.max;
    if (BROUGHT_WITHIN.includes(control) || [value].flat().every(isWithin)) continue;
    throw usageError(`${name} must be from ${range.min} to ${range.max}`);
  }
}

/** The option that a word names, by its long name or its alias. */
export function optionNamed(word: string, { options }: LineContext["command"]): string | undefined {
  return Object.keys(options).find((name) => word === name || word === options[name].alias);
}

export function parseValue(name: string, text: string, { command }: LineContext): unknown {
  const option = command.options[name];
  if (!text) throw usageError(`${name} needs a value: ${option.value}`);
  try {
    return option.parse(text);
  } catch (error) {
    throw usageError(`${name} cannot be "${text}": ${reasonOf(error)}`);
  }
}

function change(
  name: keyof CaptureValues,
  values: CaptureValues,
  context: LineContext,
): Promise<Metadata[]> {
  const { rig: { cameras }, watch } = context;
  if (name === "roi") {
    if (!cameras[0].running.outputs.length) throw usageError("Raw frames have no region");
    return watch.next({ change: (camera) => camera.setRoi(values.roi), take: metadataOf });
  }
  const each = cameras.map((camera) => CONTROLS_FOR[name]!(values, camera));
  cameras.forEach((camera, at) => checkHonoured(name, each[at], camera));
  return changeControls(watch, each);
}

export async function changeOption(
  option: string,
  text: string,
  context: LineContext,
): Promise<LineAnswer> {
  const name = option as keyof CaptureValues;
  if (name !== "roi" && !CONTROLS_FOR[name]) {
    throw usageError(`${name} cannot be changed while the camera runs`);
  }
  const changed = { [name]: parseValue(name, text, context) };
  const changing = change(name, { ...context.values, ...changed }, context);
  Object.assign(context.values, changed, name === "awb" && { awbgains: undefined });
  const each = await changing;
  const reported = (REPORTED[name] ?? []).map((key) => [key, each[0][key]]);
  return { ...frameAnswer(each), ...Object.fromEntries(reported) };
}
