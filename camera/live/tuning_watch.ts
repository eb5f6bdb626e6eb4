/** Follows a tuning file: a good edit goes to the camera, and a bad one only gives findings. */

import { CamtoolError } from "../../common/errors.ts";
import { sleep } from "../../common/sleep.ts";
import { type Finding, isError } from "../../tuning/findings.ts";
import { validateTuningFile } from "../../tuning/validate.ts";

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

/** Gives the file's state now and after each change. `reload` fails for a file that is unfit. */
export async function* watchTuning(
  path: string,
  reload: () => Promise<void>,
  stop: AbortSignal,
): AsyncGenerator<TuningState> {
  let known: string | undefined;
  for (let revision = 1; !stop.aborted; await sleep(POLL_INTERVAL_MS, stop)) {
    const stamp = await stampOf(path);
    if (stamp === known) continue;
    const refusal = known === undefined ? undefined : await reload().catch((error) => {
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
