/** The way in to the system's real cameras. */

import type { NoticeHandler } from "../../common/errors.ts";
import type { FrameSource } from "../source.ts";
import type { V4l2Camera } from "./camera_device.ts";
import { V4l2Source } from "./source.ts";

export type { V4l2Camera };

interface CommonOptions {
  onNotice: NoticeHandler;
  /** Stands in for the kernel, as `CAMTOOL_DEVICE_MODEL` does. */
  deviceModel?: string;
}

/** The cameras in a stable order, raw sensors first. One that is in use is not disturbed. */
export async function listV4l2Cameras(
  options: CommonOptions & { sensorHdr?: boolean },
): Promise<V4l2Camera[]> {
  // Opening a camera needs none of this on the main thread.
  const { listCameras } = await import("./scan.ts");
  const { loadDeviceSystem } = await import("../../ffi/device_system.ts");
  return listCameras(await loadDeviceSystem(options.deviceModel), {
    sensorHdr: options.sensorHdr ?? false,
    onNotice: options.onNotice,
  });
}

/** `selector` is an index, a sensor's name or a device's path; without one, the first camera. */
export function openV4l2Camera(
  selector: string | undefined,
  options: CommonOptions & { sensorHdr: boolean; sensorFile?: string },
): Promise<FrameSource> {
  const { sensorHdr, sensorFile, deviceModel, onNotice } = options;
  return V4l2Source.open({ selector, sensorHdr, sensorFile, deviceModel }, onNotice);
}
