/** Follows a tuning file: a good edit goes to the camera, and a bad one only gives findings. */

import { existsSync } from "node:fs";
import { CamtoolError } from "../../common/errors.ts";
import { sleep } from "../../common/sleep.ts";
import { type Finding, isError } from "../../tuning/load/findings.ts";
import { validateTuningFile } from "../../tuning/lint/validate.ts";
import type { CameraSession } from "../../camera/camera.ts";
import { DEFAULT_SCENE } from "../../camera/scenes.ts";

export interface TuningState {
  /** Counts the times that the file was read. */
  revision: number;
  /** False while the camera runs on an earlier version of the file. */
  isInUse: boolean;
  findings: Finding[];
}

/** Polling also sees editors that replace the file, links, and network file systems. */
const POLL_INTERVAL_MS = 150;

async function stampOf(path: string): Promise<string> {
  const info = await Deno.stat(path).catch(() => undefined);
  return info ? `${info.ino} ${info.size} ${info.mtime?.getTime()} ${info.ctime?.getTime()}` : "";
}

async function reload(camera: CameraSession, path: string): Promise<void> {
  const tuning = await camera.loadScene(DEFAULT_SCENE);
  // With the file gone, the search goes on to the system's tuning or the built-in one.
  if (tuning.origin !== path) {
    throw new CamtoolError(
      "input",
      `The camera's tuning is no longer ${path}. Restart to change it`,
    );
  }
  camera.useTuning({ ...tuning, scene: undefined });
}

/** Gives the state of the camera's tuning file, if it has one, now and after each change. */
export async function* watchTuning(
  camera: CameraSession,
  stop: AbortSignal,
): AsyncGenerator<TuningState> {
  const path = camera.tuning?.origin;
  if (!path || camera.tuning?.isBuiltIn || !existsSync(path)) return;
  let known: string | undefined;
  for (let revision = 1; !stop.aborted; await sleep(POLL_INTERVAL_MS, stop)) {
    const stamp = await stampOf(path);
    if (stamp === known) continue;
    const refusal = known === undefined ? undefined : await reload(camera, path).catch((error) => {
      if (error instanceof CamtoolError) return error;
      throw error;
    });
    known = stamp;
    // The sweep would hold up the picture, and `tuning validate` has it.
    const { findings } = await validateTuningFile(path, { sweeps: false });
    if (refusal && !findings.some(isError)) {
      const { message } = refusal;
      findings.unshift({ file: path, line: 1, column: 1, path: "", severity: "error", message });
    }
    yield { revision: revision++, isInUse: !refusal, findings };
  }
}
