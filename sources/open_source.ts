/** Turns what `--camera` was given into a source. Each kind is loaded only when it is needed. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { CamtoolError, type NoticeHandler } from "../common/errors.ts";
import type { LoadedTuning } from "../tuning/load/loaded_tuning.ts";
import { HEADER_FILE } from "./recording/layout.ts";
import type { FrameSource } from "./source.ts";
import type { StoredFrames } from "./files/frames.ts";

export interface SourceOptions {
  camera?: string;
  /** Takes `camera` as a path even if it looks like something else. */
  isFile?: boolean;
  rawFormat?: string;
  sensorFile?: string;
  sensorHdr?: boolean;
  cameraTimeoutMs?: number;
  onNotice: NoticeHandler;
}

export interface OpenedSource {
  source: FrameSource;
  stored?: StoredFrames;
  /** Set where the tuning has been chosen already. */
  tuning?: LoadedTuning;
}

export function kindOfCamera(camera: string | undefined): "sim" | "device" | "file" {
  if (camera === undefined || /^\d+$|^\/base\/|^\/dev\/(video|media|v4l\/)/.test(camera)) {
    return "device";
  }
  if (/^sim(:|$)/.test(camera)) return "sim";
  // A folder of shots may well be named after their sensor.
  const isStored = existsSync(camera) &&
    (!existsSync(`${camera}/.`) || existsSync(join(camera, HEADER_FILE)));
  return /[./]/.test(camera) || isStored ? "file" : "device";
}

export async function openSource(options: SourceOptions): Promise<OpenedSource> {
  const { camera, rawFormat, sensorFile, sensorHdr = false, cameraTimeoutMs: timeoutMs, onNotice } =
    options;
  const kind = options.isFile ? "file" : kindOfCamera(camera);
  if (rawFormat !== undefined && kind !== "file") {
    throw new CamtoolError("usage", "--raw-format describes a file. For a camera, use --mode");
  }
  if (sensorFile !== undefined && kind !== "device") {
    throw new CamtoolError("usage", "--sensor-file describes the sensor of a real camera");
  }
  if (timeoutMs !== undefined && !(typeof timeoutMs === "number" && timeoutMs >= 0)) {
    throw new CamtoolError("usage", `cameraTimeoutMs must be 0 or more, not ${timeoutMs}`);
  }
  if (timeoutMs !== undefined && kind !== "device") {
    onNotice("Only a real camera can fall silent, so the camera timeout has no effect");
  }
  if (kind === "device") {
    const { openV4l2Camera } = await import("./v4l2/discover.ts");
    return { source: await openV4l2Camera(camera, { sensorHdr, sensorFile, timeoutMs, onNotice }) };
  }
  if (kind === "sim") {
    const { SimSource } = await import("./sim/source.ts");
    return { source: new SimSource(camera!.slice("sim:".length)) };
  }
  const { openStoredFrames } = await import("./files/open.ts");
  const { StoredSource } = await import("./files/source.ts");
  const stored = await openStoredFrames(camera!, rawFormat, onNotice);
  return { source: new StoredSource(stored), stored };
}
