import { existsSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import type { CameraSession } from "../../camera/camera.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import { completeSize } from "../../camera/framing.ts";
import { metadataText } from "../../camera/record/metadata_text.ts";
import { type StillPlan, takeStills } from "../../camera/stills.ts";
import { describeSize } from "../../common/geometry.ts";
import { checkWritable, outputError, writeFileAtomically } from "../../formats/atomic_file.ts";
import { utf8 } from "../../formats/bytes.ts";
import { hasCounter, numberedName } from "../../formats/file_name.ts";
import {
  bufferCount,
  openChosenCamera,
  placeFocusWindow,
  streamOptions,
} from "../camera_options.ts";
import type { StillValues } from "../definitions/capture.ts";
import { infoPrinter } from "../info_text.ts";
import { INTERRUPTED_STATUS, Operator } from "../operator.ts";
import { noteUnused, usageError } from "../options/option.ts";
import { dngPathFor, PictureFiles } from "../picture_files.ts";
import { checkSyncedStill } from "../sync_options.ts";
import { notice } from "../terminal.ts";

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
  if (values.immediate && isSeries(values)) {
    throw usageError("--immediate takes one picture, so it cannot go with a timelapse or triggers");
  }
  if (values.datetime && values.timestamp) {
    throw usageError("Give --datetime or --timestamp, not both");
  }
  if (values.output === "-" && (values.metadata === "-" || values.latest)) {
    throw usageError("With -o -, neither --metadata - nor --latest can be used");
  }
  if (values.immediate) {
    noteUnused(values, ["timeout", "zsl", "autofocus-on-capture"], "--immediate does not wait");
  }
  if (values.immediate || values.zsl) {
    const names = [
      "viewfinder-mode",
      "viewfinder-width",
      "viewfinder-height",
      "viewfinder-buffer-count",
    ] as const;
    noteUnused(values, [...names], "there is no separate metering phase");
  }
  if (values.datetime || values.timestamp || !hasCounter(values.output ?? "")) {
    noteUnused(values, ["framestart", "wrap"], "the name has no counter");
  }
  if (!values.metadata) noteUnused(values, ["metadata-format"], "there is no --metadata");
}

/** Undefined where nothing is to be saved. */
function pathFor(
  values: StillValues,
  extension: string,
  count: number,
  at: Date,
): string | undefined {
  const { output, datetime, timestamp, framestart = 0, wrap } = values;
  if (!datetime && !timestamp) {
    return output && numberedName(output, (framestart + count) % (wrap || Infinity));
  }
  const parts = [at.getMonth() + 1, at.getDate(), at.getHours(), at.getMinutes(), at.getSeconds()];
  const stem = datetime
    ? parts.map((part) => `${part}`.padStart(2, "0")).join("")
    : Math.floor(at.getTime() / 1000);
  // A second shot within the same second must not replace the first.
  for (let repeat = 0;; repeat++) {
    const path = join(output ?? ".", `${stem}${repeat ? `_${repeat}` : ""}.${extension}`);
    if (!existsSync(path)) return path;
  }
}

function planOf(
  values: StillValues,
  camera: CameraSession,
  files: PictureFiles,
  operator: Operator,
): StillPlan {
  const stream = streamOptions(values, camera, "best");
  const accumulates = Boolean(values.zsl || stream.controls?.HdrMode) && !values.immediate;
  const size = { width: values["viewfinder-width"], height: values["viewfinder-height"] };
  const metering = {
    mode: values["viewfinder-mode"] ??
      (size.width || size.height ? completeSize(size, camera.info.sensorSize) : undefined),
    fps: values.framerate || undefined,
    bufferCount: bufferCount(values["viewfinder-buffer-count"]),
  };
  const staysInMode = values.zsl || values.immediate;
  const printInfo = infoPrinter(values["info-text"]);
  return {
    stream: {
      ...stream,
      pictures: [files.wish],
      fps: staysInMode ? metering.fps : undefined,
      bufferCount: stream.bufferCount ?? STILL_BUFFER_COUNT,
      heldPictures: 1,
      keepsHistory: accumulates,
    },
    metering: !staysInMode && Object.values(metering).some(Boolean) ? metering : undefined,
    durationUs: values.timeout ?? (isSeries(values) ? DEFAULT_SERIES_US : undefined),
    timelapseUs: values.timelapse,
    takeTrigger: isTriggered(values) ? () => operator.takeTrigger() : undefined,
    immediate: Boolean(values.immediate),
    accumulates,
    focusesFirst: Boolean(values["autofocus-on-capture"]),
    onStart: () => placeFocusWindow(values, camera),
    onFrame: (frame) => printInfo(frame.metadata),
    stop: operator.stop,
    onNotice: notice,
  };
}

/** The link is replaced in one step, so a web server never finds it missing. */
async function pointLatest(link: string, path: string): Promise<void> {
  const temporary = `${link}.${Deno.pid}.tmp`;
  try {
    if (resolve(link) === resolve(path)) throw new Error("it is the picture itself");
    const folder = await Deno.realPath(dirname(link));
    await Deno.symlink(relative(folder, await Deno.realPath(path)), temporary);
    await Deno.rename(temporary, link);
  } catch (error) {
    await Deno.remove(temporary).catch(() => {});
    throw outputError(link, error);
  }
}

async function saveMetadata(
  values: StillValues,
  frame: CapturedFrame,
  count: number,
): Promise<void> {
  if (!values.metadata) return;
  const text = metadataText(frame.metadata, values["metadata-format"] ?? "json");
  const path = numberedName(
    values.metadata,
    ((values.framestart ?? 0) + count) % (values.wrap || Infinity),
  );
  await writeFileAtomically(path, [utf8(`${text}\n`)]);
}

export async function run(values: StillValues): Promise<void> {
  if (values["list-cameras"]) return (await import("./list.ts")).run(values);
  const operator = new Operator(values);
  checkOptions(values);
  checkSyncedStill(values);
  const files = new PictureFiles(values);
  const firstPath = pathFor(values, files.encoding, 0, new Date());
  if (firstPath) checkWritable(firstPath);
  else notice("There is no -o, so no picture will be saved");
  if (firstPath && values.raw) checkWritable(dngPathFor(firstPath));
  if (values.metadata) checkWritable(numberedName(values.metadata, 0));

  await using camera = await openChosenCamera(values, { fastConvergence: true });
  let count = 0;
  const plan = planOf(values, camera, files, operator);
  const shots = values.sync
    ? (await import("../sync_run.ts")).syncedStills(values, camera, plan)
    : takeStills(camera, plan);
  for await (const frame of shots) {
    const path = pathFor(values, files.encoding, count, new Date());
    if (path) {
      const size = describeSize(await files.save(frame, path));
      if (values.latest) await pointLatest(values.latest, path);
      notice(`Saved ${path} (${size})${values.raw ? ` and ${dngPathFor(path)}` : ""}`);
    }
    await saveMetadata(values, frame, count++);
  }
  const wasCancelled = operator.wasInterrupted && !isSeries(values) && values.timeout !== 0;
  if (wasCancelled && count === 0) Deno.exitCode = INTERRUPTED_STATUS;
}
