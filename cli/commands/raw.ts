import { extname } from "node:path";
import { completeSize } from "../../camera/framing.ts";
import { RawStreamWriter } from "../../camera/record/stream_writers.ts";
import { checkRecordingFolder, RecordingWriter } from "../../camera/recording/writer.ts";
import { describeSize } from "../../common/geometry.ts";
import { encodingName } from "../../formats/raw_format.ts";
import { BARE_MUXER } from "../../formats/video/containers.ts";
import { isNetworkAddress } from "../../formats/video/sinks.ts";
import { openChosenCamera, placeFocusWindow, streamOptions } from "../camera_options.ts";
import type { RawValues } from "../definitions/capture.ts";
import { Operator } from "../operator.ts";
import { noteUnused, usageError } from "../options/option.ts";
import {
  checkStreamOptions,
  DEFAULT_SIZE,
  frameLogOf,
  frameRate,
  openSync,
  openTarget,
  packetOutputOf,
  runRecording,
} from "../recording_run.ts";
import { notice } from "../terminal.ts";

/** The recording's folder, or undefined where the output is a stream of headerless frames. */
function recordingFolder(values: RawValues): string | undefined {
  const { output = "-" } = values;
  const isStream = output === "-" || isNetworkAddress(output) || /^\/dev\/(?!shm\/)/.test(output) ||
    /^\.(raw|bin|dat|bayer)$/i.test(extname(output));
  if (isStream) {
    noteUnused(values, ["compress"], "headerless frames are never compressed");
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

export async function run(values: RawValues): Promise<void> {
  if (values["list-cameras"]) return (await import("./list.ts")).run(values);
  const operator = new Operator(values);
  const folder = recordingFolder(values);
  checkStreamOptions(values);
  noteUnused(values, ["roi", "preset", "skip", "only"], "raw frames do not pass through the ISP");
  await using camera = await openChosenCamera(values, {
    fastConvergence: values["fast-convergence"],
  });
  const target = folder ? undefined : await openTarget(values, "bare", operator.stop);
  const size = values.width || values.height
    ? completeSize(values, camera.info.sensorSize)
    : DEFAULT_SIZE;
  await camera.configure({
    ...streamOptions(values, camera, "video"),
    mode: values.mode ?? size,
    pictures: [],
    fps: frameRate(values),
    keepsHistory: false,
  });
  const { format, remainingFlips } = camera.running.stream;
  if ("pixelFormat" in format) {
    throw usageError(
      `${camera.info.model} gives finished pictures, not raw frames. Use camtool vid`,
    );
  }
  if (remainingFlips.hflip || remainingFlips.vflip) {
    notice("This camera cannot mirror its frames, so they are stored as they come");
  }
  notice(`Raw format: ${encodingName(format)}:${describeSize(format)}:${format.strideBytes}`);
  using sync = await openSync(values, camera);
  const writer = folder
    ? await RecordingWriter.open(folder, camera, Boolean(values.compress), frameLogOf(values))
    : new RawStreamWriter(packetOutputOf(values, target, () => BARE_MUXER), Boolean(values.split));
  placeFocusWindow(values, camera);
  await runRecording(values, camera, writer, operator, sync);
}
