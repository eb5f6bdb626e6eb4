/** What `vid` and `raw` share: their limits, their outputs and their account of the frames. */

import type { CameraSession } from "../../camera/camera.ts";
import { addDrops, countDrops, describeCauses, type Drops } from "../../sources/drops.ts";
import type { Rig } from "../../camera/rig.ts";
import { FrameLog } from "../../jobs/recorder/frame_log.ts";
import { openTarget, type PacketDestination } from "../../jobs/recorder/open_output.ts";
import { DEFAULT_FPS } from "../../jobs/video/open_video.ts";
import { PER_CAMERA } from "../options/parse.ts";
import { topFpsOf } from "./exposure_limits.ts";
import type { FrameWriter } from "../../jobs/recorder/frame_writer.ts";
import { recordFrames } from "../../jobs/recorder/recorder.ts";
import { checkWritable } from "../../formats/atomic_file.ts";
import { hasDate } from "../../formats/dated_name.ts";
import { hasCounter } from "../../formats/file_name.ts";
import { isNetworkAddress } from "../../formats/video/addresses.ts";
import { resolvePipeName } from "../../formats/video/pipes.ts";
import { openLocalSink } from "../../formats/video/sinks.ts";
import type { Control } from "./control/open.ts";
import { labelOf, valuesForEachCamera } from "./group_options.ts";
import { infoPrinter } from "./info_text.ts";
import type { KeysAndSignals } from "../terminal/keys_and_signals.ts";
import { noteUnused, type OptionValues, usageError } from "../options/option.ts";
import { followsRpicam } from "../program_name.ts";
import type { STREAM } from "../options/shared/stream.ts";
import { checkSyncOptions } from "./sync_options.ts";
import type { SyncRun } from "./sync_run.ts";
import { clearStatus, notice, plural, showStatus, warn } from "../terminal/messages.ts";

type StreamValues = OptionValues<typeof STREAM>;

export const DEFAULT_SIZE = { width: 640, height: 480 };
export const DEFAULT_DURATION_US = 5e6;

/** rpicam-vid hands its output's name to libav, which has its own names for descriptors and files. */
export function withPlainOutput<V extends StreamValues>(values: V): V {
  if (values.output === undefined) return values;
  const file = followsRpicam() ? /^file:(?:\/\/)?(.+)/s.exec(values.output)?.[1] : undefined;
  return { ...values, output: file ?? resolvePipeName(values.output) };
}

/** Finds what is wrong with the options before a camera is touched, and gives each its own. */
export function streamValuesForEachCamera<V extends StreamValues>(values: V): V[] {
  const each = valuesForEachCamera(withPlainOutput(values));
  each.forEach(checkStreamOptions);
  const others = ["copy-output", "lores-output", "motion-clip", "clip-before", "clip-after"];
  if (
    !values.output &&
    !others.some((name) => (values as Record<string, unknown>)[name] !== undefined)
  ) notice("There is no -o, so no frames will be saved");
  return each;
}

function checkStreamOptions(values: StreamValues): void {
  const { output = "", segment, split, circular, metadata } = values;
  const canPause = values.keypress || values.signal;
  if ((segment || split) && !hasCounter(output) && !hasDate(output)) {
    if (!followsRpicam()) {
      throw usageError(
        "Each segment needs its own file, so -o needs a counter or the date, as in clip%03d.mp4",
      );
    }
    notice("The name has no counter, so each segment replaces the last");
  }
  if (circular && (segment || split)) {
    throw usageError("--circular cannot go with --segment or --split");
  }
  if (values.initial === "pause" && !canPause) {
    const problem = "--initial pause needs --keypress or --signal, or nothing could start it";
    if (!followsRpicam()) throw usageError(problem);
    notice(problem);
  }
  checkSyncOptions(values);
  if (!canPause) {
    noteUnused(values, ["split"], "without --keypress or --signal there are no pauses");
  }
  if (!segment && !split) noteUnused(values, ["wrap"], "there is only one file");
  if (!isNetworkAddress(output)) noteUnused(values, ["listen"], "the output is not tcp://");
  if (!metadata) noteUnused(values, ["metadata-format"], "there is no --metadata");
  for (const path of [metadata, values["save-pts"]]) if (path) checkWritable(path);
}

/** The frame rate to ask for, or 0 to let the exposure decide. */
export function frameRate(values: StreamValues): number {
  const { framerate, shutter = 0 } = values;
  const lists = (values as { [PER_CAMERA]?: Record<string, unknown[]> })[PER_CAMERA];
  // A group and a synchronised camera need one fixed rate.
  if (topFpsOf(values) && !values.sync && (lists?.camera?.length ?? 1) === 1) {
    notice(`The frame rate falls below ${DEFAULT_FPS} fps when the exposure needs longer frames`);
    return 0;
  }
  if (framerate !== undefined || shutter <= 1e6 / DEFAULT_FPS) return framerate ?? DEFAULT_FPS;
  notice(`The shutter is longer than a frame at ${DEFAULT_FPS} fps, so it sets the frame rate`);
  return 0;
}

export function frameLogOf(values: StreamValues, stop?: AbortSignal): FrameLog {
  return new FrameLog({
    metadataPath: values.metadata,
    metadataFormat: values["metadata-format"] ?? "json",
    timestampsPath: values["save-pts"],
    stop,
  });
}

export function targetOf(
  { output, listen = false }: StreamValues,
  container: string,
  stop: AbortSignal,
): Promise<PacketDestination["target"]> {
  return openTarget(output, { listen, container, stop, onNotice: notice });
}

export function destinationOf(
  values: StreamValues,
  target: PacketDestination["target"],
  stop: AbortSignal,
): PacketDestination {
  const { segment, wrap, split, circular } = values;
  return {
    target,
    openSink: (name) => openLocalSink(name, stop),
    segmentUs: segment || undefined,
    wrap,
    splits: split,
    circularBytes: circular && circular * 2 ** 20,
    log: frameLogOf(values, stop),
  };
}

/** Goes before any output is made, so that a network that cannot be used leaves none behind. */
export async function openSync(
  values: StreamValues,
  camera: CameraSession,
): Promise<SyncRun | undefined> {
  return values.sync && (await import("./sync_run.ts")).SyncRun.open(values, camera);
}

export function describeDrops(drops: Drops): string {
  const count = countDrops(drops);
  return count ? `${count} dropped (${describeCauses(drops)})` : "0 dropped";
}

/** Records to the end, gives the closing count, and then throws whatever ended it early. */
export async function runRecording(
  values: StreamValues,
  rig: Rig,
  writers: readonly FrameWriter[],
  keysAndSignals: KeysAndSignals,
  sync?: SyncRun,
  control?: Control,
): Promise<void> {
  const isStored = rig.cameras[0].storedFrameCount !== undefined;
  const printers = writers.map((_, at) => infoPrinter(values["info-text"], labelOf(at, rig)));
  const drops = writers.map((): Drops => ({}));
  const account = (camera: number, state: string, verb: string): string =>
    `${labelOf(camera, rig)}${state}${plural(writers[camera].frameCount, "frame")}${verb}, ` +
    describeDrops(drops[camera]);
  let isPaused = values.initial === "pause";
  control?.attach({
    rig,
    writers,
    status: () => ({
      paused: isPaused,
      written: writers[0].frameCount,
      dropped: countDrops(drops[0]),
    }),
  });
  const show = sync ? (text: string): void => sync.show(text) : showStatus;
  // rpicam-apps prints nothing under -v 0, and scripts take any text for a failure.
  const tellLoss = followsRpicam() ? notice : warn;
  const idleFrames = writers.map(() => 0);
  const { failure } = await recordFrames(rig, writers, {
    frameLimit: values.frames || undefined,
    durationUs: values.frames
      ? undefined
      : (values.timeout ?? (isStored ? 0 : DEFAULT_DURATION_US)) || undefined,
    endsInSilence: values["camera-timeout"] !== undefined,
    stop: keysAndSignals.stop,
    isPaused(): boolean {
      if (!keysAndSignals.takeTrigger()) return isPaused;
      isPaused = !isPaused;
      notice(isPaused ? "Paused" : "Recording");
      return isPaused;
    },
    onDrop(lost: Drops, sequence: number, camera: number): void {
      addDrops(drops[camera], lost);
      tellLoss(
        `${labelOf(camera, rig)}Dropped ${
          plural(countDrops(lost), "frame")
        } at sequence ${sequence} (${describeCauses(lost)})`,
      );
    },
    onWait: () => sync?.show(),
    onFrame({ metadata, source }, camera): void {
      const idleUs = ((source.idleFrames ?? 0) - idleFrames[camera]) *
        source.report.frameDurationUs;
      idleFrames[camera] = source.idleFrames ?? 0;
      if (idleUs > 0) {
        tellLoss(
          `${labelOf(camera, rig)}The camera made no frames for ${(idleUs / 1e6).toFixed(2)} s ` +
            `before sequence ${source.sequence}`,
        );
      }
      printers[camera](metadata);
      const state = isPaused ? "Paused: " : "Recording: ";
      show(writers.map((_, camera) => account(camera, state, "")).join("\n"));
    },
  });
  clearStatus();
  drops.forEach((lost, camera) =>
    (countDrops(lost) ? tellLoss : notice)(account(camera, "", " written"))
  );
  if (failure) throw failure;
}
