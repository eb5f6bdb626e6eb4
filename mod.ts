/**
 * camtool as a library: start a camera, and take stills, video or raw frames from it.
 *
 * ```ts
 * import { openCamera } from "./mod.ts";
 *
 * await using camera = await openCamera({ camera: "sim" });
 * await camera.start({ pictures: [{ width: 1280 }], fps: 30 });
 * using frame = await camera.capture();
 * await frame.save("photo.jpg");
 * ```
 *
 * @module
 */

import "./camera/plugins/sandbox/entry.ts";
import type { CameraGroupOptions, CameraOptions } from "./camera/api.ts";
import type { Camera, CameraGroup } from "./jobs/library/api.ts";
import { openLibraryCamera, openMergedCamera } from "./jobs/library/camera.ts";
import type { BuiltInStages } from "./jobs/stages/api.ts";
import type { CameraInfo } from "./sources/source.ts";

export type { ControlChoices, ControlLimits, ControlRanges } from "./algorithms/control_ranges.ts";
export type { AeChannelSetting, Controls } from "./algorithms/controls.ts";
export type {
  AeResult,
  AfResult,
  AwbResult,
  ChannelGains,
  Exposure,
  FrameState,
} from "./algorithms/custom/types.ts";
export type { AlgorithmMetadata } from "./algorithms/metadata.ts";
export type { CameraGroupOptions, CameraOptions, Pictures, StreamOptions } from "./camera/api.ts";
export type { PictureWish } from "./camera/framing.ts";
export type * from "./jobs/library/api.ts";
export type * from "./jobs/stages/api.ts";
export type { ClipOptions } from "./jobs/video/clip_options.ts";
export type { SoundOptions } from "./jobs/video/sound_options.ts";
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

/** Notices say what was ignored or changed, so they are shown unless the program takes them. */
function showNotice(message: string): void {
  console.error("camtool: %s", message);
}

/** The real cameras, raw sensors first. A camera's place in the list, as text, opens it. */
export async function listCameras(
  { sensorHdr, onNotice = showNotice }: Pick<CameraOptions, "sensorHdr" | "onNotice"> = {},
): Promise<CameraInfo[]> {
  const { listV4l2Cameras } = await import("./sources/v4l2/discover.ts");
  return (await listV4l2Cameras({ sensorHdr, onNotice })).map(({ info }) => info);
}

/** Opens a camera, the simulator or a raw file; by default the first real camera. */
export function openCamera(options: CameraOptions = {}): Promise<Camera> {
  return openLibraryCamera(options, options.onNotice ?? showNotice);
}

/** Aligns the raw frames of files to the last, and opens their merge as a file with one frame. */
export function openMerged(
  paths: readonly string[],
  options: Omit<CameraOptions, "camera"> = {},
): Promise<Camera> {
  return openMergedCamera(paths, options, options.onNotice ?? showNotice);
}

/** Opens several cameras that stream in step, with one exposure and white balance by default. */
export async function openCameraGroup(options: CameraGroupOptions): Promise<CameraGroup> {
  const { openLibraryGroup } = await import("./jobs/library/group.ts");
  return openLibraryGroup(options, options.onNotice ?? showNotice);
}

/** Makes one of camtool's own post-processing stages, with the settings that a file would give it. */
export async function builtInStage<Name extends keyof BuiltInStages>(
  name: Name,
  settings: Readonly<Record<string, unknown>> = {},
): Promise<BuiltInStages[Name]> {
  const { stageFromSettings } = await import("./jobs/stages/built_in.ts");
  return await stageFromSettings(name, settings) as BuiltInStages[Name];
}
