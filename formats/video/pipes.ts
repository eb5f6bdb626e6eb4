/** Pipes and FIFOs, whose first reader may come long after the start, as a network client may. */

import { closeSync, constants, openSync, readFileSync, statSync } from "node:fs";
import { CamtoolError } from "../../common/errors.ts";
import { sleep } from "../../common/sleep.ts";

/** How long an output waits for its first client or reader. */
export const FIRST_READER_DEADLINE_MINUTES = 60;
/** What a pipe takes with nobody reading: 16 pages, which on a Pi 5 are of 16 KiB. */
export const PIPE_CAPACITY_BYTES = 256 * 1024;
const NO_READER = `nothing read it in ${FIRST_READER_DEADLINE_MINUTES} minutes`;
/** A reader that is merely slow still gets the last frames. */
const STOP_GRACE_MS = 20_000;
const POLL_INTERVAL_MS = 20;
const CLOSE_ON_EXEC = 0o2000000;

export function isFifo(path: string): boolean {
  try {
    return statSync(path).isFIFO();
  } catch {
    return false;
  }
}

/** A descriptor of the runtime's own has the close-on-exec flag, which an inherited one cannot. */
function isInheritedForWriting(descriptor: number): boolean {
  try {
    const [, flags] = /flags:\s*(\d+)/.exec(
      readFileSync(`/proc/self/fdinfo/${descriptor}`, "utf8"),
    )!;
    const bits = parseInt(flags, 8);
    return (bits & CLOSE_ON_EXEC) === 0 && (bits & (constants.O_WRONLY | constants.O_RDWR)) !== 0;
  } catch {
    return false;
  }
}

/** Turns ffmpeg's names for descriptors, `pipe:` and `pipe:N`, into camtool's. */
export function resolvePipeName(name: string): string {
  const match = /^pipe:(\d*)$/.exec(name);
  if (!match) return name;
  const descriptor = Number(match[1] || 1);
  if (descriptor === 1) return "-";
  if (descriptor > 2 && isInheritedForWriting(descriptor)) return `/dev/fd/${descriptor}`;
  throw new CamtoolError(
    "usage",
    `${name} is not a descriptor that was opened for the video. Standard output is - or pipe:1`,
  );
}

/** Opening would block until a reader comes, and could not be called off, so this keeps trying. */
export async function openFifo(
  path: string,
  stop: AbortSignal,
  onWait?: () => void,
): Promise<Deno.FsFile | undefined> {
  const endMs = performance.now() + FIRST_READER_DEADLINE_MINUTES * 60_000;
  for (let tries = 0; performance.now() < endMs; tries++) {
    let probe: number | undefined;
    try {
      probe = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
      return await Deno.open(path, { write: true });
    } catch (error) {
      if (!/ENXIO|No such device or address/.test(String(error))) throw error;
    } finally {
      if (probe !== undefined) closeSync(probe);
    }
    if (stop.aborted) return undefined;
    if (tries === 0) onWait?.();
    await sleep(POLL_INTERVAL_MS);
  }
  throw new Error(NO_READER);
}

/** Waits for a write to a pipe that may have had no reader yet. After `stop`, it waits only as for any stall. */
export async function awaitFirstReader(writing: Promise<void>, stop: AbortSignal): Promise<void> {
  const { promise: givenUp, reject } = Promise.withResolvers<never>();
  const timers: ReturnType<typeof setTimeout>[] = [];
  const giveUpIn = (durationMs: number, reason: string): void =>
    void timers.push(setTimeout(() => reject(new Error(reason)), durationMs));
  const onStop = (): void =>
    giveUpIn(STOP_GRACE_MS, `it took nothing for ${STOP_GRACE_MS / 1000} s`);
  giveUpIn(FIRST_READER_DEADLINE_MINUTES * 60_000, NO_READER);
  if (stop.aborted) onStop();
  stop.addEventListener("abort", onStop);
  try {
    await Promise.race([writing, givenUp]);
  } finally {
    stop.removeEventListener("abort", onStop);
    timers.forEach(clearTimeout);
  }
}
