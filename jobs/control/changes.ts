/** Changes to running cameras. Each gives the metadata of each camera's first frame that shows it. */

import { EXPOSURE_CONTROLS } from "../../algorithms/agc/agc.ts";
import type { Controls } from "../../algorithms/controls.ts";
import type { CameraSession } from "../../camera/camera.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { Metadata } from "../../camera/metadata.ts";
import type { FrameWatch } from "./frame_watch.ts";

export function metadataOf({ metadata }: CapturedFrame): Metadata {
  return metadata;
}

/** Takes each camera's controls. */
export function changeControls(watch: FrameWatch, each: readonly Controls[]): Promise<Metadata[]> {
  const viaSensor = [...EXPOSURE_CONTROLS, "HdrMode"].some((control) => control in each[0]);
  const viaLens = "LensPosition" in each[0];
  return watch.next({
    change: (camera, at) => camera.setControls(each[at]),
    isDue: ({ analysis }, { sensorHasIt }) =>
      (!viaSensor || sensorHasIt) &&
      (!viaLens || (analysis.raw?.result.results.af?.lensAtRest ?? true)),
    take: metadataOf,
  });
}

/** All of the cameras change, or none. */
export async function changeScene(
  watch: FrameWatch,
  cameras: readonly CameraSession[],
  name: string,
): Promise<Metadata[]> {
  const tunings = await Promise.all(cameras.map((camera) => camera.loadScene(name)));
  return watch.next({ change: (camera, at) => camera.useTuning(tunings[at]), take: metadataOf });
}
