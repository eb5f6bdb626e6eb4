/** Keeps a camera's exposure and focus as they are, for the length of a burst. */

import type { Controls } from "../../algorithms/controls.ts";
import type { CameraSession } from "../../camera/camera.ts";
import type { Metadata } from "../../camera/metadata.ts";

/** Only what was automatic is held, and that alone is given back. */
export function holdSettings(camera: CameraSession, metadata: Metadata): Disposable {
  const hold: Controls = {};
  const release: Controls = {};
  if (camera.storedFrameCount === undefined) {
    for (const name of ["ExposureTimeMode", "AnalogueGainMode"] as const) {
      if (metadata[name] === 0) [hold[name], release[name]] = ["manual", "auto"];
    }
    if (camera.running.pipeline.algorithms?.controller.followsFocus) {
      [hold.AfPause, release.AfPause] = ["immediate", "resume"];
    }
  }
  const send = (controls: Controls): void => {
    if (camera.isConfigured && Object.keys(controls).length > 0) camera.setControls(controls);
  };
  send(hold);
  return { [Symbol.dispose]: () => send(release) };
}
