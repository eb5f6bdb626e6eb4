/** What ffmpeg sees and hears in a file. */

import { join } from "node:path";

const HEARD_RATE_HZ = 8000;

export interface Playback {
  /** Each frame's time, and the numbers of the frames in which the light has just come on. */
  timesMs: number[];
  lit: number[];
  /** The first channel. Only its start is taken from the file's times, as simple players do. */
  samples: Int16Array;
  soundStartMs: number;
  soundEndMs: number;
  /** When a tone begins after at least 50 ms of quiet. */
  toneStartsMs: number[];
  soundCodec: string;
}

/** Fails on any complaint. */
export async function ffmpeg(args: string[]): Promise<Uint8Array> {
  const signal = AbortSignal.timeout(600_000);
  const command = new Deno.Command("ffmpeg", { args: ["-v", "error", "-y", ...args], signal });
  const { success, stdout, stderr } = await command.output();
  if (!success || stderr.length) throw new Error(`${args}: ${new TextDecoder().decode(stderr)}`);
  return stdout;
}

export function filesIn(folder: string, prefix: string): string[] {
  return [...Deno.readDirSync(folder)].filter(({ name }) => name.startsWith(prefix))
    .map(({ name }) => join(folder, name)).sort();
}

function toneStarts(samples: Int16Array): number[] {
  const starts: number[] = [];
  for (let at = 0, lastLoud = 0; at < samples.length; at++) {
    if (Math.abs(samples[at]) < 7000) continue;
    if (at - lastLoud > HEARD_RATE_HZ / 20) starts.push(at);
    lastLoud = at;
  }
  return starts;
}

export async function play(path: string): Promise<Playback> {
  const folder = Deno.makeTempDirSync({ prefix: "camtool-" });
  const to = (
    options: string,
    name: string,
  ): string[] => [...options.split(" "), join(folder, name)];
  const text = (name: string): string => Deno.readTextFileSync(join(folder, name));
  const timesMsIn = (name: string): number[] => {
    const [, ticks, perSecond] = /#tb 0: (\d+)\/(\d+)/.exec(text(name))!.map(Number);
    return [...text(name).matchAll(/^0, *-?\d+, *(-?\d+)/gm)]
      .map(([, time]) => 1000 * Number(time) * ticks / perSecond);
  };
  try {
    const small = "-map v -fps_mode passthrough -enc_time_base -1 -s 2x2 -pix_fmt gray";
    const sound = await ffmpeg([
      ...["-copyts", "-i", path],
      ...to(`${small} -f framecrc`, "times"),
      ...to(`${small} -f rawvideo`, "pictures"),
      ...to("-map a -f framecrc", "sound-times"),
      ...to("-map a -c copy -f framecrc", "packets"),
      ...`-map a -af pan=mono|c0=c0 -ar ${HEARD_RATE_HZ} -f s16le -`.split(" "),
    ]);
    const [timesMs, [soundStartMs]] = [timesMsIn("times"), timesMsIn("sound-times")];
    const grey = Deno.readFileSync(join(folder, "pictures"));
    const samples = new Int16Array(sound.slice().buffer);
    const timeMsOf = (at: number): number => soundStartMs + 1000 * at / HEARD_RATE_HZ;
    return {
      ...{ timesMs, samples, soundStartMs, soundEndMs: timeMsOf(samples.length) },
      lit: timesMs.flatMap((_, at) => at && grey[4 * at] > grey[4 * at - 4] + 40 ? [at] : []),
      toneStartsMs: toneStarts(samples).map(timeMsOf),
      soundCodec: /#codec_id 0: (\w+)/.exec(text("packets"))![1],
    };
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

/** How much later than `timeMs` the nearest tone begins. */
export function offsetMs({ toneStartsMs }: Playback, timeMs: number): number {
  return toneStartsMs.map((startMs) => startMs - timeMs)
    .reduce((best, offset) => Math.abs(offset) < Math.abs(best) ? offset : best, Infinity);
}

export function flashOffsetsMs(playback: Playback): number[] {
  return playback.lit.map((at) => offsetMs(playback, playback.timesMs[at]));
}
