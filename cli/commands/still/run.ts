import type { CapturedFrame } from "../../../camera/frame.ts";
import type { Rig } from "../../../camera/rig.ts";
import { FrameLog, saveMetadata } from "../../../jobs/recorder/frame_log.ts";
import { type StillPlan, takeStills } from "../../../jobs/stills/stills.ts";
import { describeSize } from "../../../common/geometry.ts";
import { hasCounter } from "../../../formats/file_name.ts";
import {
  bufferCount,
  modeShowing,
  placeFocusWindow,
  streamOptions,
  withTurn,
} from "../../capture/camera_options.ts";
import { STILL_COMMAND, type StillValues, VIEWFINDER_NAMES } from "./options.ts";
import { labelOf, openRig, valuesForEachCamera } from "../../capture/group_options.ts";
import { infoPrinter } from "../../capture/info_text.ts";
import { openControl } from "../../capture/control/open.ts";
import { noteOtherSize } from "../../capture/mode_notice.ts";
import { openOrExit } from "../../capture/open_or_exit.ts";
import { INTERRUPTED_STATUS, KeysAndSignals } from "../../terminal/keys_and_signals.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import { inputsOf, protectInputs } from "../../options/output_checks.ts";
import { followsRpicam } from "../../program_name.ts";
import { withRpicamSides } from "../../rpicam/still_size.ts";
import { rawOf } from "../../../jobs/raw/frame_dng.ts";
import { PictureFiles } from "../../capture/picture_files.ts";
import { mergedShots } from "../../capture/post_processing.ts";
import { burstLength, burstShots } from "./bursts.ts";
import { checkFiles, numbered, pathFor, pointLatest } from "./names.ts";
import { checkSyncedStill } from "./sync_checks.ts";
import { notice, plural, warn } from "../../terminal/messages.ts";

const DEFAULT_SERIES_US = 5e6;
const STILL_BUFFER_COUNT = 4;

function isTriggered(values: StillValues): boolean {
  return Boolean(values.keypress || values.signal);
}

function isSeries(values: StillValues): boolean {
  return Boolean(values.timelapse) || isTriggered(values);
}

function checkOptions(values: StillValues): void {
  if (values.timelapse && isTriggered(values)) {
    throw usageError("--timelapse cannot go with --keypress or --signal");
  }
  if (values.datetime && values.timestamp) {
    throw usageError("Give --datetime or --timestamp, not both");
  }
  if (values.output === "-" && (values.latest || values.datetime || values.timestamp)) {
    throw usageError("--latest, --datetime and --timestamp need files, so -o cannot be -");
  }
  if (values.immediate) {
    noteUnused(values, ["timeout", "zsl", "autofocus-on-capture"], "--immediate does not wait");
    noteUnused(values, ["timelapse"], "--immediate takes one picture");
  }
  if (values.immediate || values.zsl) {
    noteUnused(values, VIEWFINDER_NAMES, "there is no separate metering phase");
  }
  const isDated = values.datetime || values.timestamp;
  if (![!isDated && values.output, values.metadata].some((name) => name && hasCounter(name))) {
    noteUnused(values, ["framestart", "wrap"], "the name has no counter");
  }
  if (!values.metadata) noteUnused(values, ["metadata-format"], "there is no --metadata");
}

function planOf(
  values: StillValues,
  rig: Rig,
  at: number,
  files: PictureFiles,
  keysAndSignals: KeysAndSignals,
): StillPlan {
  const camera = rig.cameras[at];
  // A group needs a fixed rate for the shot too.
  const isGroup = rig.cameras.length > 1;
  const stream = streamOptions(values, camera, "best");
  const isBurst = burstLength(values, camera) > 1;
  const accumulates = !isBurst &&
    (values.immediate
      ? Boolean(stream.controls?.HdrMode) && !(values.shutter && values.gain)
      : Boolean(values.zsl || stream.controls?.HdrMode));
  const size = { width: values["viewfinder-width"], height: values["viewfinder-height"] };
  const metering = {
    mode: values["viewfinder-mode"] ??
      (size.width || size.height ? modeShowing(size, values, camera) : undefined),
    fps: values.framerate || undefined,
    bufferCount: bufferCount(values["viewfinder-buffer-count"]),
  };
  const staysInMode = values.zsl || values.immediate;
  const metersApart = metering.mode || metering.bufferCount || (metering.fps && !isGroup);
  const printInfo = infoPrinter(values["info-text"], labelOf(at, rig));
  const fps = staysInMode || isGroup ? metering.fps : undefined;
  noteOtherSize(camera.info, { ...stream, fps: values.sync ? metering.fps : fps });
  return {
    stream: {
      ...stream,
      pictures: [withRpicamSides(files.wish, withTurn(camera.info.sensorSize, values, camera))],
      fps,
      bufferCount: stream.bufferCount ?? STILL_BUFFER_COUNT,
      heldPictures: 1,
      keepsHistory: accumulates,
    },
    metering: !staysInMode && metersApart ? metering : undefined,
    durationUs: values.timeout ?? (isSeries(values) ? DEFAULT_SERIES_US : undefined),
    timelapseUs: values.timelapse,
    firstShotUs: followsRpicam() ? values.timelapse : undefined,
    takeTrigger: isTriggered(values) ? () => keysAndSignals.takeTrigger() : undefined,
    immediate: Boolean(values.immediate),
    accumulates,
    focusesFirst: Boolean(values["autofocus-on-capture"]) && !values.immediate,
    takesMoreFrames: isBurst || Boolean(values["post-process-file"]),
    onStart: () => placeFocusWindow(values, camera),
    onFrame: (frame) => printInfo(frame.metadata),
    stop: keysAndSignals.stop,
    onNotice: notice,
  };
}

/** Each shot's frames, by camera. */
async function* shotsOf(
  values: StillValues,
  rig: Rig,
  plans: readonly StillPlan[],
): AsyncGenerator<readonly (CapturedFrame | undefined)[]> {
  if (values.sync) {
    const { syncedStills } = await import("../../capture/sync_run.ts");
    for await (const frame of syncedStills(values, rig.cameras[0], plans[0])) yield [frame];
    return;
  }
  for await (const { frames, present, spreadUs } of takeStills(rig, plans)) {
    if (present.length > 1) notice(`The frames began within ${Math.round(spreadUs)} µs`);
    yield frames;
  }
}

export async function run(values: StillValues): Promise<void> {
  if (values["list-cameras"]) return (await import("../list/run.ts")).run(values);
  const keysAndSignals = new KeysAndSignals(values);
  const each = valuesForEachCamera(values);
  checkOptions(values);
  checkSyncedStill(values);
  const files = new PictureFiles(values);
  checkFiles(each, files);

  await using control = await openControl(STILL_COMMAND, values, keysAndSignals);
  const opening = openRig(each, { fastConvergence: true, isPatient: true, takesStills: true });
  await using rig = await openOrExit(opening, keysAndSignals.stop);
  let count = 0;
  control?.attach({ rig, status: () => ({ pictures: count }) });
  const checkNotInput = protectInputs(each.flatMap(inputsOf));
  // As in rpicam-still, each shot replaces the metadata of the last, but lines can be added to.
  const logs = each.map(({ metadata = "", "metadata-format": metadataFormat }) =>
    metadata && metadataFormat === "jsonl" && !hasCounter(metadata)
      ? new FrameLog({ metadataPath: metadata, metadataFormat })
      : undefined
  );
  const plans = each.map((own, at) => planOf(own, rig, at, files, keysAndSignals));
  const shots = burstShots(shotsOf(values, rig, plans), rig, each, keysAndSignals.stop);
  for await (const frames of mergedShots(shots, rig)) {
    const now = new Date();
    for (const [at, frame] of frames.entries()) {
      if (!frame) continue;
      const own = each[at];
      const path = pathFor(own, files.encoding, count, now);
      if (path) {
        for (const name of files.pathsFor(path)) checkNotInput(name);
        const image = await files.save(frame, path);
        const [, dngPath] = files.pathsFor(path);
        const size = describeSize(image ?? rawOf(frame).format);
        notice(`Saved ${path} (${size})${dngPath ? ` and ${dngPath}` : ""}`);
        if (own.latest) await pointLatest(own.latest, path);
      }
      if (logs[at]) await logs[at].write(frame.metadata, 0);
      else if (own.metadata) {
        await saveMetadata(
          numbered(own.metadata, own, count),
          frame.metadata,
          own["metadata-format"],
        );
      }
    }
    if (followsRpicam()) notice("Still capture image received");
    count++;
  }
  await Promise.all(logs.map((log) => log?.close()));
  const missed = keysAndSignals.triggerTotal - count;
  if (missed > 0) warn(`Stopped before ${plural(missed, "requested picture")} could be taken`);
  const failure = rig.failures.find(Boolean);
  if (failure) throw failure;
  const wasCancelled = keysAndSignals.wasInterrupted && !isSeries(values) && values.timeout !== 0;
  if (wasCancelled && count === 0) Deno.exitCode = INTERRUPTED_STATUS;
}
