/** Turns replay's options into its runs: one, or two with --compare. */

import { isExposureFrozen } from "../../../algorithms/agc/settings.ts";
import type { Controls } from "../../../algorithms/controls.ts";
import type { PictureWish } from "../../../camera/framing.ts";
import { fixesBalance } from "../../../jobs/replay/changed_controls.ts";
import { Replay, type ReplayOptions } from "../../../jobs/replay/replay.ts";
import type { ReplayRun } from "../../../jobs/replay/run.ts";
import { openTrace } from "../../../jobs/replay/trace.ts";
import { describesItself } from "../../../sources/files/open.ts";
import { streamOptions } from "../../capture/camera_options.ts";
import { FOR_TRACES, type ReplayValues } from "./options.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import { notice } from "../../terminal/messages.ts";

const FOCUS_CONTROL = /^Af|^LensPosition$/;
const NO_HEADERLESS_FRAMES = "Headerless frames cannot be replayed. Make a recording of them " +
  "first, with camtool raw --camera FILE --raw-format FORMAT:WxH -o FOLDER";

export interface RunSettings extends Pick<ReplayOptions, "tuningFile" | "onNotice" | "onMissing"> {
  picture?: PictureWish;
}

/** A camera starts from its defaults. A recording must be told to return to them. */
function defaultsAskedFor(values: ReplayValues, { mode, recordedControls }: Replay): Controls {
  const { shutter, gain, awbgains, hdr } = values;
  // As in a live run, a shutter that is longer than a frame sets the frame rate.
  const isTooLong = (shutter ?? 0) > (recordedControls.FrameDurationLimits?.[1] ?? Infinity);
  const framerate = values.framerate ?? (isTooLong ? 0 : undefined);
  const { min, max } = mode.frameDurationUs;
  return {
    ...shutter === 0 && { ExposureTimeMode: "auto" },
    ...gain === 0 && { AnalogueGainMode: "auto" },
    ...awbgains?.every((gain) => gain === 0) && { AwbEnable: true },
    ...hdr === "off" && { HdrMode: "Off" },
    ...Object.hasOwn(values, "denoise") &&
      { NoiseReductionMode: values.preset === "best" ? "colour_high_quality" : "colour_fast" },
    ...framerate !== undefined &&
      { FrameDurationLimits: framerate ? [1e6 / framerate, 1e6 / framerate] : [min, max] },
  };
}

function changesOf(values: ReplayValues, given: Controls, replay: Replay): Controls {
  const changes: Controls = {
    ...defaultsAskedFor(values, replay),
    ...Object.fromEntries(Object.entries(given).filter(([name]) => !FOCUS_CONTROL.test(name))),
  };
  const hasFixedGains = fixesBalance(changes) ?? fixesBalance(replay.recordedControls);
  if (!hasFixedGains) noteUnused(values, ["ccm"], "a fixed matrix needs --awbgains");
  else if (values.ccm) changes.ColourCorrectionMatrix = values.ccm;
  const { ExposureTimeMode, AnalogueGainMode } = { ...replay.recordedControls, ...changes };
  if (isExposureFrozen(replay.mode)) {
    noteUnused(values, ["framerate", "exposure"], "the frames' exposure is unknown or fixed");
  }
  const isFixed = ExposureTimeMode === "manual" && AnalogueGainMode === "manual";
  if (isFixed && !(values.shutter && values.gain)) {
    const why = "the recording's exposure is fixed; --shutter 0 --gain 0 frees it";
    noteUnused(values, ["metering", "exposure"], why);
  }
  return changes;
}

/** The run is closed with `stack`. */
export async function openRun(
  input: string,
  values: ReplayValues,
  { picture, ...settings }: RunSettings,
  stack: AsyncDisposableStack,
): Promise<ReplayRun> {
  const { tuningFile: tuningPath, onNotice } = settings;
  if (!describesItself(input)) {
    if (/\.raw$/i.test(input)) throw usageError(NO_HEADERLESS_FRAMES);
    const run = await openTrace(input, { tuningPath, compat: Boolean(values.compat), onNotice });
    const others = Object.keys(values).filter((name) => !Object.hasOwn(FOR_TRACES, name));
    if (others.length) {
      throw usageError(`--${others[0]} needs a recording or DNGs: a trace has no pixels`);
    }
    return run;
  }
  const replay = stack.use(
    await Replay.open(input, {
      ...settings,
      compat: values.compat,
      fastConvergence: values["fast-convergence"],
      blackLevel: values["black-level"],
      plugins: values.plugin,
      onPluginLog: notice,
    }),
  );
  // Whether --ccm can act depends on the recording too, so `changesOf` sees to it.
  const { ccm: _, ...others } = values;
  const { controls = {}, skip = [], ...options } = streamOptions(others, replay.camera, "video");
  await replay.start({
    ...options,
    pictures: picture ? [picture] : [],
    // A report's frames lie far apart, and must not be averaged.
    skip: values.output ? skip : [...skip, "tdn"],
    controls: changesOf(values, controls, replay),
  });
  return replay;
}
