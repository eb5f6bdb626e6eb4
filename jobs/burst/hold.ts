/** Keeps a camera's exposure and focus as they were for a shot, for the length of its burst. */

import type { CameraSession } from "../../camera/camera.ts";
import type { CapturedFrame } from "../../camera/frame.ts";

/** The exposure is held past the algorithms, since manual controls do not reach every HDR mode. */
export function holdSettings(camera: CameraSession, shot: CapturedFrame): Disposable {
  const { stream, pipeline } = camera.running;
  const { exposureUs, analogueGain } = shot.source.report;
  const holds = new DisposableStack();
  if (stream.knowsExposure && !pipeline.heldExposure) {
    pipeline.heldExposure = { exposureUs, analogueGain };
    holds.defer(() => pipeline.heldExposure = undefined);
  }
  if (stream.mode.hasLens && pipeline.algorithms?.controller.algorithm("af")?.followsFocus) {
    camera.setControls({ AfPause: "immediate" });
    holds.defer(() => {
      if (camera.isConfigured) camera.setControls({ AfPause: "resume" });
    });
  }
  return holds;
}
