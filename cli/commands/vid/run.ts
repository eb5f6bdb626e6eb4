import type { CameraSession } from "../../../camera/camera.ts";
import type { PictureWish } from "../../../camera/framing.ts";
import type { SessionOptions } from "../../../camera/stream_plan.ts";
import { soundContainerOf, trackOf } from "../../../jobs/video/open_video.ts";
import { isForViewers } from "../../../jobs/video/check_output.ts";
import { HELD_PICTURES } from "../../../jobs/video/stream_writers.ts";
import { type VideoFormat, writtenContainer } from "../../../jobs/video/video_format.ts";
import { placeFocusWindow, streamOptions, withTurn } from "../../capture/camera_options.ts";
import { chooseFormat, encoderOptions, yuvEncodingFor } from "./format.ts";
import { VID_COMMAND, type VidValues } from "./options.ts";
import { checkFindsMotion, loresWish, moreOutputsOf, openWriter } from "./outputs.ts";
import { soundOptions } from "./sound.ts";
import { openRig } from "../../capture/group_options.ts";
import { openControl } from "../../capture/control/open.ts";
import { noteOtherSize } from "../../capture/mode_notice.ts";
import { openOrExit } from "../../capture/open_or_exit.ts";
import { KeysAndSignals } from "../../terminal/keys_and_signals.ts";
import { noteUnused } from "../../options/option.ts";
import {
  DEFAULT_SIZE,
  destinationOf,
  frameRate,
  openSync,
  runRecording,
  streamValuesForEachCamera,
  targetOf,
  withPlainOutput,
} from "../../capture/recording_run.ts";
import { notice } from "../../terminal/messages.ts";

function pictureWish(
  values: VidValues,
  format: VideoFormat,
  camera: CameraSession,
): PictureWish {
  const { width, height } = values;
  const isSized = width || height || camera.storedFrameCount !== undefined;
  return {
    ...isSized ? { width, height } : withTurn(DEFAULT_SIZE, values, camera),
    yuvEncoding: yuvEncodingFor(format),
  };
}

function picturesOf(values: VidValues, main: PictureWish, hasLores: boolean): SessionOptions {
  if (!hasLores) return { pictures: [main], heldPictures: HELD_PICTURES };
  return {
    pictures: [main, loresWish(values, main)],
    sharesCrop: !values["lores-par"],
    sharesEncoding: true,
    heldPictures: 2 * HELD_PICTURES,
  };
}

export async function run(values: VidValues): Promise<void> {
  if (values["list-cameras"]) return (await import("../list/run.ts")).run(values);
  const keysAndSignals = new KeysAndSignals(values);
  const format = await chooseFormat(withPlainOutput(values));
  const each = streamValuesForEachCamera(values);
  const more = await Promise.all(each.map((own) => moreOutputsOf(own, format)));
  const [{ copies, clips, lores }] = more;
  // Viewers are served as a copy is.
  const hasTarget = Boolean(values.output) &&
    !isForViewers(values.output, values["keep-listening"]);
  const sound = soundOptions(
    values,
    soundContainerOf(format, hasTarget, more[0]),
    Boolean(values.output || copies.length || clips),
  );
  await using control = await openControl(VID_COMMAND, values, keysAndSignals);
  const opening = openRig(each, { fastConvergence: values["fast-convergence"] });
  await using rig = await openOrExit(opening, keysAndSignals.stop);
  rig.cameras.forEach((camera, at) => checkFindsMotion(each[at], camera));
  const targets = await Promise.all(
    each.map((own) =>
      hasTarget ? targetOf(own, writtenContainer(format), keysAndSignals.stop) : undefined
    ),
  );
  const fps = frameRate(values);
  for (const { info } of rig.cameras) noteOtherSize(info, { mode: values.mode, fps });
  await rig.configure(rig.cameras.map((camera) => ({
    ...streamOptions(values, camera, "video"),
    ...picturesOf(values, pictureWish(values, format, camera), lores !== undefined),
    fps,
    startsQuickly: !values.sync,
  })));
  if (rig.cameras[0].recordedFps) {
    noteUnused(values, ["framerate"], "a recording keeps its own times");
  }
  const tracks = rig.cameras.map((camera) => trackOf(camera, format.codec, values.shutter));
  using sync = await openSync(values, rig.cameras[0]);
  const encoder = encoderOptions(values);
  const writers = await Promise.all(tracks.map((track, at) => {
    const output = destinationOf(each[at], targets[at], keysAndSignals.stop);
    const camera = rig.cameras[at];
    const plan = { camera, format, track, encoder, output, sound, onNotice: notice };
    return openWriter(plan, each[at], more[at], keysAndSignals.stop);
  }));
  for (const camera of rig.cameras) placeFocusWindow(values, camera);
  await runRecording(values, rig, writers, keysAndSignals, sync, control);
}
