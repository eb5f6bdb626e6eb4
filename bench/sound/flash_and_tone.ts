/** Records the simulator's flashing light and a tone from PulseAudio, with a pause and segments. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { sleep } from "../../common/sleep.ts";
import { filesIn, offsetMs, play } from "./playback.ts";
import { pulseServer, speaker, tone, until } from "./pulse_server.ts";

const MAIN = join(import.meta.dirname!, "../../cli/main.ts");
const FIRST_FLASH = 45;
const FLASH_FRAMES = 15;
const TONE = tone(7200);
const SPEAKER_LATENCY_MS = 4;

export interface FlashRun {
  /** For each file, how much later than each flash its tone is heard. */
  offsetsMs: number[][];
  /** How much of the sensor's time is missing inside the files. */
  pausedMs: number;
}

function preciseNowMs(): number {
  return performance.timeOrigin + performance.now();
}

function wholeLines<Line>(path: string): Line[] {
  const text = existsSync(path) ? Deno.readTextFileSync(path) : "";
  return text.split("\n").slice(0, -1).map((line) => JSON.parse(line));
}

/** The pause comes after a third of the flashes. */
export async function flashAndTone(
  folder: string,
  extension: string,
  flashCount: number,
  options = "--segment 2000",
): Promise<FlashRun> {
  await using server = await pulseServer(folder);
  await using player = speaker(server, SPEAKER_LATENCY_MS);
  const flashes = Array.from({ length: flashCount }, (_, at) => FIRST_FLASH + at * FLASH_FRAMES);
  const lux = flashes.map((frame) => `/1000@${frame}/10@${frame + 5}`).join("");
  const line = `vid --camera sim:width=160,height=120,truth=truth.jsonl,lux=10${lux} ` +
    "--width 160 --height 120 --shutter 8000 --gain 2 --awbgains 1.5,1.5 -t 0 --signal " +
    `--metadata frames.jsonl --metadata-format jsonl -o clip%03d.${extension} ` +
    `--libav-audio ${options}`;
  const program = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", MAIN, ...line.trim().split(" ")],
    ...{ cwd: folder, env: server.env, stderr: "piped", stdin: "null" } as const,
  }).spawn();
  const ended = Promise.all([program.status, new Response(program.stderr).text()]);
  const truth = (): { sequence: number; startNs: number }[] =>
    wholeLines(join(folder, "truth.jsonl"));
  // A loaded machine may play a tone late, so each is judged by when it really was played.
  const playedMs = new Map<number, number>();
  try {
    await until(() => truth().length > 20, "the simulator");
    const [before, last] = truth().slice(-2);
    const frameMs = (last.startNs - before.startNs) / 1e6;
    const pauseAt = Math.floor(flashCount / 3);
    for (const [at, frame] of flashes.entries()) {
      await sleep(last.startNs / 1e6 + (frame - last.sequence) * frameMs - preciseNowMs());
      playedMs.set(frame, preciseNowMs());
      player.play(TONE);
      if (at !== pauseAt && at !== pauseAt + 1) continue;
      await sleep(at === pauseAt ? 300 : 230);
      program.kill("SIGUSR1");
    }
    await sleep(400);
  } finally {
    program.kill("SIGINT");
  }
  const [{ success }, stderr] = await ended;
  if (!success) throw new Error(stderr);

  const frames = wholeLines<{ Sequence: number; FrameWallClock: number }>(
    join(folder, "frames.jsonl"),
  );
  const run: FlashRun = { offsetsMs: [], pausedMs: 0 };
  for (const path of filesIn(folder, "clip")) {
    const playback = await play(path);
    const { timesMs, lit } = playback;
    const own = frames.splice(0, timesMs.length);
    const wallMs = (at: number): number => own[at].FrameWallClock / 1e6;
    const lateMs = (at: number): number => playedMs.get(own[at].Sequence)! - wallMs(at);
    run.pausedMs += wallMs(own.length - 1) - wallMs(0) - (timesMs.at(-1)! - timesMs[0]);
    run.offsetsMs.push(
      // A flash whose first frame was lost says nothing exact.
      lit.filter((at) => playedMs.has(own[at].Sequence))
        .map((at) => offsetMs(playback, timesMs[at] + lateMs(at))),
    );
  }
  return run;
}
