/** How far the sound is from the picture: with a real PulseAudio, and over a simulated hour. */

import { median, type Row } from "./report.ts";
import { recordDrifting } from "./sound/drifting_clocks.ts";
import { flashAndTone } from "./sound/flash_and_tone.ts";
import { flashOffsetsMs, play } from "./sound/playback.ts";

const MOST_OFFSET_MS = 40;
const EXTENSIONS = { mp4: "mp4", matroska: "mkv", mpegts: "ts" };

type Container = keyof typeof EXTENSIONS;

function rowOf(measure: string, byFile: number[][]): Row {
  const offsetsMs = byFile.flat();
  const [least, middle, most] = [Math.min(...offsetsMs), median(offsetsMs), Math.max(...offsetsMs)];
  return {
    measure,
    result: `${least.toFixed(1)} to ${most.toFixed(1)} ms, median ${middle.toFixed(1)}, ` +
      `${offsetsMs.length} flashes in ${byFile.length} files`,
    target: `within ${MOST_OFFSET_MS} ms`,
    met: Math.max(-least, most) <= MOST_OFFSET_MS,
  };
}

async function inFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = Deno.makeTempDirSync({ prefix: "camtool-" });
  try {
    return await work(folder);
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

export function withPulseAudio(container: Container): Promise<Row> {
  return inFolder(async (folder) => {
    const { offsetsMs } = await flashAndTone(folder, EXTENSIONS[container], 30);
    return rowOf(`Sound after picture, PulseAudio, ${container}`, offsetsMs);
  });
}

export function overAnHour(container: Container, ppm: number): Promise<Row> {
  return inFolder(async (folder) => {
    const plan = {
      container,
      seconds: 3600,
      ppm,
      sampleRateHz: 16_000,
      output: { segmentUs: 2400e6 },
    };
    const playbacks = await Promise.all((await recordDrifting(folder, plan)).map(play));
    const measure = `Sound after picture, an hour at ${ppm} ppm, ${container}`;
    return rowOf(measure, playbacks.map(flashOffsetsMs));
  });
}

export async function run(): Promise<Row[]> {
  return [
    await withPulseAudio("mp4"),
    await withPulseAudio("matroska"),
    await withPulseAudio("mpegts"),
    await overAnHour("mp4", 100),
    await overAnHour("matroska", -100),
    await overAnHour("mpegts", 100),
  ];
}
