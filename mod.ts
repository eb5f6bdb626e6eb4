/**
 * camtool as a library: open a camera, take its frames, and develop or save them.
 *
 * ```ts
 * import { openCamera } from "./mod.ts";
 *
 * await using camera = await openCamera({ camera: "sim" });
 * await camera.start({ pictures: [{ width: 640, format: "rgb24" }] });
 * for await (const frame of camera.frames()) {
 *   if (!frame.settled) continue;
 *   using pictures = await frame.develop();
 *   console.log(frame.metadata.ExposureTime, pictures.images[0].data.length);
 *   break;
 * }
 * ```
 *
 * @module
 */

import "./camera/plugins/sandbox/entry.ts";
import type { Camera, CameraOptions } from "./camera/api.ts";
import { openCamera as openSession } from "./camera/camera.ts";
import type { CameraGroup, CameraGroupOptions } from "./camera/group/api.ts";

export type { Controls } from "./algorithms/controls.ts";
export type {
  AeResult,
  AfResult,
  AwbResult,
  ChannelGains,
  Exposure,
  FrameState,
} from "./algorithms/custom/types.ts";
export type { AlgorithmMetadata } from "./algorithms/metadata.ts";
export type {
  Camera,
  CameraOptions,
  FocusSample,
  Frame,
  Pictures,
  StreamOptions,
} from "./camera/api.ts";
export type { PictureWish } from "./camera/framing.ts";
export type { CameraGroup, CameraGroupOptions, FrameSet } from "./camera/group/api.ts";
export type { Metadata } from "./camera/metadata.ts";
export type { ModeWish } from "./camera/mode_selection.ts";
export type * from "./camera/plugins/api.ts";
export type { CameraInfo, DropCause, SensorMode } from "./sources/source.ts";
export { CamtoolError, type FailureKind } from "./common/errors.ts";
export type { Rectangle, Size } from "./common/geometry.ts";
export type { Range, Rgb } from "./common/numbers.ts";
export type { Image, ImageFormat, ImageLayout, YuvEncoding } from "./formats/image.ts";
export type { CfaOrder, RawEncoding } from "./formats/raw_format.ts";
export { designFocusFilter } from "./isp/plugin_statistics/focus_filter.ts";
export type * from "./isp/plugin_statistics/types.ts";
export type { Preset, Stage } from "./isp/isp.ts";

/** Opens a camera, the simulator or a raw file; by default the first real camera. */
export function openCamera(options: CameraOptions = {}): Promise<Camera> {
  return openSession(options);
}

/** Opens several cameras that stream in step, with one exposure and white balance by default. */
export async function openCameraGroup(options: CameraGroupOptions): Promise<CameraGroup> {
  return (await import("./camera/group/group.ts")).openCameraGroup(options);
}
