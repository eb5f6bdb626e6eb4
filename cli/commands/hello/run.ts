import type { CameraSession } from "../../../camera/camera.ts";
import { completeSize, type PictureWish } from "../../../camera/framing.ts";
import { describeSize } from "../../../common/geometry.ts";
import { DiscardingWriter } from "../../../jobs/recorder/discarding_writer.ts";
import { recordFrames } from "../../../jobs/recorder/recorder.ts";
import { addDrops, type Drops } from "../../../sources/drops.ts";
import { placeFocusWindow, streamOptions, withTurn } from "../../capture/camera_options.ts";
import { labelOf, openRig, valuesForEachCamera } from "../../capture/group_options.ts";
import { infoPrinter } from "../../capture/info_text.ts";
import { openControl } from "../../capture/control/open.ts";
import { noteOtherSize } from "../../capture/mode_notice.ts";
import { openOrExit } from "../../capture/open_or_exit.ts";
import { DEFAULT_DURATION_US, describeDrops, frameRate } from "../../capture/recording_run.ts";
import { KeysAndSignals } from "../../terminal/keys_and_signals.ts";
import { clearStatus, notice, plural, showStatus } from "../../terminal/messages.ts";
import { HELLO_COMMAND, type HelloValues } from "./options.ts";

/** Puts the viewfinder's options in the place of the plain ones, and leaves out the files. */
function asViewfinder(given: HelloValues): HelloValues {
  const [width, height] = [given["viewfinder-width"], given["viewfinder-height"]];
  return {
    ...given,
    ...(width || height) && { width, height },
    mode: given["viewfinder-mode"] ?? given.mode,
    "buffer-count": given["viewfinder-buffer-count"] || given["buffer-count"],
    output: undefined,
    metadata: undefined,
  };
}

/** Half the sensor's size by default, which most sensors give from their whole area at 30 fps. */
function pictureWish(values: HelloValues, camera: CameraSession): PictureWish {
  const [{ width, height }, { sensorSize }] = [values, camera.info];
  if (width || height) return { width, height };
  const half = completeSize({ height: 2 * Math.ceil(sensorSize.height / 4) }, sensorSize);
  return withTurn(half, values, camera);
}

export async function run(given: HelloValues): Promise<void> {
  if (given["list-cameras"]) return (await import("../list/run.ts")).run(given);
  const values = asViewfinder(given);
  const keysAndSignals = new KeysAndSignals(values);
  await using control = await openControl(HELLO_COMMAND, values, keysAndSignals);
  const opening = openRig(valuesForEachCamera(values), {});
  await using rig = await openOrExit(opening, keysAndSignals.stop);
  const fps = frameRate(values);
  for (const { info } of rig.cameras) noteOtherSize(info, { mode: values.mode, fps });
  const writers = rig.cameras.map(() => new DiscardingWriter());
  await rig.configure(rig.cameras.map((camera, at) => ({
    ...streamOptions(values, camera, "video"),
    pictures: [pictureWish(values, camera)],
    fps,
    startsQuickly: true,
    heldPictures: writers[at].framesAtOnce,
  })));
  for (const [at, camera] of rig.cameras.entries()) {
    placeFocusWindow(values, camera);
    const size = describeSize(camera.running.stream.format);
    notice(`${labelOf(at, rig)}Streaming from ${camera.info.model} at ${size}`);
  }
  notice("For a live picture in a browser, run: camtool preview");
  control?.attach({ rig, writers });

  const printers = writers.map((_, at) => infoPrinter(values["info-text"], labelOf(at, rig)));
  const drops = writers.map((): Drops => ({}));
  const account = (): string =>
    writers.map(({ frameCount }, at) =>
      `${labelOf(at, rig)}${plural(frameCount, "frame")}, ${describeDrops(drops[at])}`
    ).join("\n");
  const { failure } = await recordFrames(rig, writers, {
    durationUs: (values.timeout ?? DEFAULT_DURATION_US) || undefined,
    endsInSilence: values["camera-timeout"] !== undefined,
    stop: keysAndSignals.stop,
    isPaused: () => false,
    onDrop: (lost, _sequence, camera) => addDrops(drops[camera], lost),
    onFrame({ metadata }, camera): void {
      printers[camera](metadata);
      showStatus(account());
    },
  });
  clearStatus();
  notice(account());
  if (failure) throw failure;
}
