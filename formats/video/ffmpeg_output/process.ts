/** Starting an ffmpeg, ending it, and making sense of what it says. */

import { existsSync } from "node:fs";
import { withDeadline } from "../../../common/deadline.ts";
import { CamtoolError, reasonOf } from "../../../common/errors.ts";

/** ffmpeg loads hundreds of libraries, which takes a while from a cold SD card. */
export const START_DEADLINE_MS = 60_000;
const KEPT_ERROR_CHARACTERS = 4000;

/** From util-linux. It has the kernel kill a program when its parent ends, however that ends. */
const SETPRIV = "/usr/bin/setpriv";

/** Without `endsWithCamtool`, an ffmpeg whose camtool is killed finishes its file and then ends. */
export function spawnFfmpeg(
  args: string[],
  { cwd, endsWithCamtool }: { cwd?: string; endsWithCamtool?: boolean } = {},
): Deno.ChildProcess {
  const [program, ...words] = [
    ...endsWithCamtool && existsSync(SETPRIV) ? [SETPRIV, "--pdeathsig", "KILL"] : [],
    ...["ffmpeg", "-hide_banner", "-nostdin", "-loglevel", "error", ...args],
  ];
  try {
    // Detached, so that Ctrl-C reaches camtool alone and the last frames are not lost.
    const pipes = { stdin: "piped", stdout: "piped", stderr: "piped", detached: true } as const;
    // SVT-AV1 prints by itself, whatever ffmpeg's level is.
    const env = { SVT_LOG: "1", AV_LOG_FORCE_NOCOLOR: "1" };
    return new Deno.Command(program, { args: words, cwd, env, ...pipes }).spawn();
  } catch (cause) {
    const problem = cause instanceof Deno.errors.NotFound ? "is not installed" : reasonOf(cause);
    throw new CamtoolError(
      "output",
      `This output needs ffmpeg, which ${problem}. Install it (sudo apt install ffmpeg)`,
      { cause },
    );
  }
}

export function kill(child: Deno.ChildProcess): void {
  try {
    child.kill("SIGKILL");
  } catch {
    // It had ended already.
  }
}

/** The lines of ffmpeg's errors, once it has ended. The first is usually the cause. */
export async function complaintsOf(child: Deno.ChildProcess): Promise<string[]> {
  let text = "";
  for await (const piece of child.stderr.pipeThrough(new TextDecoderStream())) {
    if (text.length < KEPT_ERROR_CHARACTERS) text += piece;
  }
  return text.split("\n").map((line) => line.replace(/^(\[.*? @ (0x)?\w+\] )+/, "").trim())
    .filter((line) => line && !/^(x265 \[(info|warning)\]|encoded \d+ frames)/.test(line));
}

export interface FfmpegAnswer {
  text: string;
  /** Why it failed, if it did. */
  complaint?: string;
}

/** Runs an ffmpeg that has little to do. */
export async function askFfmpeg(
  args: string[],
  { input, cwd }: { input?: Uint8Array; cwd?: string } = {},
): Promise<FfmpegAnswer> {
  const child = spawnFfmpeg(args, { cwd });
  const feeding = ReadableStream.from(input ? [input] : []).pipeTo(child.stdin).catch(() => {});
  const [text, complaints, status] = await withDeadline(
    Promise.all([new Response(child.stdout).text(), complaintsOf(child), child.status, feeding]),
    START_DEADLINE_MS,
    () => {
      kill(child);
      return new CamtoolError("output", `ffmpeg did not answer for ${START_DEADLINE_MS / 1000} s`);
    },
  );
  if (status.success) return { text };
  return { text, complaint: complaints[0] ?? `it ended with ${status.signal ?? status.code}` };
}
