/** Stills may start the camera again and again, which must not undo what was changed meanwhile. */

import type { Controls } from "../../algorithms/controls.ts";
import type { CameraSession } from "../../camera/camera.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import type { SessionOptions } from "../../camera/stream_plan.ts";

/** Adds a request to the controls that streams start with, and drops those that it takes back. */
export function keepChange(controls: Controls, change: Controls): void {
  const { AfTrigger: _trigger, AfPause: _pause, ...lasting } = change;
  for (const name of ["ExposureTime", "AnalogueGain"] as const) {
    if (change.AeEnable !== undefined) delete controls[`${name}Mode`];
    if (change.AeEnable || change[`${name}Mode`] === "auto") delete controls[name];
  }
  if (change.AwbEnable || change.ColourGains || change.ColourTemperature) {
    delete controls.ColourGains;
    delete controls.ColourTemperature;
  }
  if (change.AwbEnable) delete controls.ColourCorrectionMatrix;
  Object.assign(controls, lasting);
}

/** Takes each frame in turn. The requests of a quick start are not the application's. */
export function keepChangesOf(frame: CapturedFrame, stream: SessionOptions): void {
  if (frame.isQuick) return;
  for (const change of frame.controls) keepChange(stream.controls ??= {}, change);
}

/** The stream, showing the region that the camera last showed. */
export function withRegionOf(camera: CameraSession, stream: SessionOptions): SessionOptions {
  return { ...stream, roi: camera.running.options.roi };
}
