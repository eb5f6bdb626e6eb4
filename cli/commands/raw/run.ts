import { extname } from "node:path";
import type { CameraSession } from "../../../camera/camera.ts";
import { openPacketOutput } from "../../../jobs/recorder/open_output.ts";
import { RawStreamWriter } from "../../../jobs/video/stream_writers.ts";
import { checkRecordingFolder, RecordingWriter } from "../../../jobs/raw/recording_writer.ts";
import { widenedFormat, WideningWriter } from "../../../jobs/raw/widening_writer.ts";
import { isStreamName } from "../../../formats/file_name.ts";
import { describeFormat, type RawFormat } from "../../../formats/raw_format.ts";
import { BARE_MUXER } from "../../../formats/video/containers.ts";
import { isNetworkAddress } from "../../../formats/video/addresses.ts";
import { modeShowing, placeFocusWindow, streamOptions } from "../../capture/camera_options.ts";
import { RAW_COMMAND, type RawValues } from "./options.ts";
import { labelOf, openRig } from "../../capture/group_options.ts";
import { openControl } from "../../capture/control/open.ts";
import { noteOtherSize } from "../../capture/mode_notice.ts";
import { openOrExit } from "../../capture/open_or_exit.ts";
import { KeysAndSignals } from "../../terminal/keys_and_signals.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import {
  DEFAULT_SIZE,
  destinationOf,
  frameLogOf,
  frameRate,
  openSync,
  runRecording,
  streamValuesForEachCamera,
  targetOf,
} from "../../capture/recording_run.ts";
import { followsRpicam } from "../../program_name.ts";
import { notice } from "../../terminal/messages.ts";

/** The recording's folder, or undefined where the output is a stream of headerless frames. */
function recordingFolder(values: RawValues): string | undefined {
  const { output = "-" } = values;
  const isStream = followsRpicam() || isStreamName(output) || isNetworkAddress(output) ||
    /^\.(raw|bin|dat|bayer)$/i.test(extname(output));
  if (isStream) {
    noteUnused(values, ["compress"], "headerless frames are never compressed");
    noteUnused(
      values,
      ["brightness", "contrast", "sharpness", "denoise"],
      "headerless frames keep no settings for developing",
    );
    return undefined;
  }
  if (values.segment || values.split || values.circular) {
    throw usageError(
      "--segment, --split and --circular are for headerless frames: use -o NAME.raw",
    );
  }
  checkRecordingFolder(output);
  return output;
}

/** The format of frames that come packed though `--mode …:U` was given, as they do on a Pi 5. */
function formatToWiden({ mode }: RawValues, camera: CameraSession): RawFormat | undefined {
  const { format } = camera.running.stream;
  const isPacked = "packing" in format && format.packing === "csi2";
  return followsRpicam() && mode?.packed === false && isPacked ? format : undefined;
}

function announceFormat(
  values: RawValues,
  camera: CameraSession,
  label: string,
  isRecording: boolean,
): void {
  const { format, remainingFlips } = camera.running.stream;
  if ("pixelFormat" in format) {
    throw usageError(
      `${camera.info.model} gives finished pictures, not raw frames. Use camtool vid`,
    );
  }
  const isTurned = Boolean(camera.running.sensorTurn) && camera.running.orientation !== 1;
  if (isTurned || remainingFlips.hflip || remainingFlips.vflip) {
    notice(
      `${label}This camera cannot ${
        isTurned ? "turn" : "mirror"
      } its frames, so they are stored as they come` +
        (isRecording ? ", and each DNG says how to show it" : ""),
    );
  }
  if (followsRpicam()) {
    const written = formatToWiden(values, camera) ? widenedFormat(format) : format;
    const [name, size] = describeFormat(written).split(":");
    notice(`${label}Raw stream: ${size} stride ${written.strideBytes} format ${name}`);
  } else notice(`${label}Raw format: ${describeFormat(format)}:${format.strideBytes}`);
}

export async function run(values: RawValues): Promise<void> {
  if (values["list-cameras"]) return (await import("../list/run.ts")).run(values);
  const keysAndSignals = new KeysAndSignals(values);
  const each = streamValuesForEachCamera(values);
  const folders = each.map(recordingFolder);
  noteUnused(values, ["roi", "preset", "skip", "only"], "raw frames do not pass through the ISP");
  if (values.mode) noteUnused(values, ["width", "height"], "--mode gives the size of raw frames");
  await using control = await openControl(RAW_COMMAND, values, keysAndSignals);
  const opening = openRig(each, { fastConvergence: values["fast-convergence"] });
  await using rig = await openOrExit(opening, keysAndSignals.stop);
  const targets = await Promise.all(
    each.map((own, at) => folders[at] ? undefined : targetOf(own, "bare", keysAndSignals.stop)),
  );
  const fps = frameRate(values);
  const isSized = values.width || values.height;
  for (const { info } of rig.cameras) {
    noteOtherSize(info, { mode: values.mode, fps, needsRaw: true });
  }
  await rig.configure(rig.cameras.map((camera) => ({
    ...streamOptions(values, camera, "video"),
    mode: values.mode ?? (isSized ? modeShowing(values, values, camera) : DEFAULT_SIZE),
    pictures: [],
    fps,
    startsQuickly: !values.sync,
    keepsHistory: false,
  })));
  rig.cameras.forEach((camera, at) =>
    announceFormat(values, camera, labelOf(at, rig), Boolean(folders[at]))
  );
  using sync = await openSync(values, rig.cameras[0]);
  const writers = await Promise.all(rig.cameras.map((camera, at) => {
    const [own, folder] = [each[at], folders[at]];
    if (folder) return RecordingWriter.open(folder, camera, Boolean(own.compress), frameLogOf(own));
    const destination = destinationOf(own, targets[at], keysAndSignals.stop);
    const [output, splits] = [openPacketOutput(destination, () => BARE_MUXER), Boolean(own.split)];
    const packed = formatToWiden(own, camera);
    return packed
      ? new WideningWriter(output, splits, packed)
      : new RawStreamWriter(output, splits);
  }));
  for (const camera of rig.cameras) placeFocusWindow(values, camera);
  await runRecording(values, rig, writers, keysAndSignals, sync, control);
}
