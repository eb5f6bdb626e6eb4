/** Half an hour of camera time, unpaced, with viewers, stills, clips and control lines throughout. */

import { join } from "node:path";
import { sleep } from "../common/sleep.ts";
import { command, visit } from "./endurance/visitors.ts";
import { median, type Row } from "./report.ts";

const FRAMES = 54_000;
const MOST_GROWTH = 0.05;
const MAIN = join(import.meta.dirname!, "../cli/main.ts");
/** As `deno task camtool` and the installed command have them. */
const V8_FLAGS = "--v8-flags=--max-semi-space-size=2,--heap-growing-percent=10";
const ARGUMENTS = `vid --camera sim:width=160,height=120,paced=0,motion=1 --width 160 --height 120
  --frames ${FRAMES} -b 2M -o main.mp4 --copy-output tcp://127.0.0.1:0?format=mpegts --keep-listening
  --lores-output small.ts --lores-width 80 --clip-before 3s --clip-after 2s --control socket`;

async function decodedCount(path: string): Promise<number> {
  const args = "-v error -count_frames -show_entries stream=nb_read_frames -of json".split(" ");
  const { stdout, stderr } = await new Deno.Command("ffprobe", { args: [...args, path] }).output();
  if (stderr.length) throw new Error(`${path}: ${new TextDecoder().decode(stderr)}`);
  return Number(JSON.parse(new TextDecoder().decode(stdout)).streams[0].nb_read_frames);
}

function useOf(pid: number): { mebibytes: number; descriptors: number } {
  const [, kibibytes] = /VmRSS:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))!;
  const descriptors = [...Deno.readDirSync(`/proc/${pid}/fd`)].length;
  return { mebibytes: Number(kibibytes) / 1024, descriptors };
}

async function runIn(folder: string): Promise<Row[]> {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", V8_FLAGS, MAIN, ...ARGUMENTS.split(/\s+/)],
    cwd: folder,
    stderr: "piped",
  }).spawn();
  const progress = { written: 0, hasEnded: false };
  let said = "";
  const hearing = (async () => {
    for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) said += text;
    progress.hasEnded = true;
  })();
  const port = (): number => Number(/viewers on .*:(\d+)\n/.exec(said)?.[1]);
  while (!port() && !progress.hasEnded) await sleep(20);
  if (progress.hasEnded) throw new Error(said);
  const sixths = Array.from({ length: 6 }, (): ReturnType<typeof useOf>[] => []);
  const sampling = (async () => {
    for (; progress.written < FRAMES - 600 && !progress.hasEnded; await sleep(200)) {
      sixths[Math.floor(6 * progress.written / FRAMES)].push(useOf(child.pid));
    }
  })();
  const [servedCount, answers, { code }] = await Promise.all([
    visit(port(), progress),
    command(join(folder, "socket"), progress, FRAMES),
    child.status,
    hearing,
    sampling,
  ]);
  if (code !== 0) throw new Error(said.slice(-500));
  const of = (word: string) => answers.filter(({ line }) => `${line}`.startsWith(word));
  let wholeClips = 0;
  for (const { files, written } of of("clip").filter(({ ok }) => ok)) {
    if (await decodedCount(join(folder, `${files}`)) === written) wholeClips++;
  }
  const counts = await Promise.all(
    ["main.mp4", "small.ts"].map((n) => decodedCount(join(folder, n))),
  );
  const [memory, descriptors] = (["mebibytes", "descriptors"] as const)
    .map((key) => sixths.map((samples) => Math.round(median(samples.map((use) => use[key])))));
  const failedCount = answers.filter(({ ok }) => !ok).length;
  return [
    {
      measure: "Frames that ffprobe decodes, main and small",
      result: counts.join(" and "),
      target: `${FRAMES}`,
      met: counts.every((count) => count === FRAMES),
    },
    {
      measure: "Resident memory, median of each 5 minutes",
      result: `${memory.join(", ")} MiB`,
      target: `the last within ${100 * MOST_GROWTH}% of the second`,
      met: memory[5] <= memory[1] * (1 + MOST_GROWTH),
    },
    { measure: "Open descriptors, likewise", result: descriptors.join(", ") },
    {
      measure: "Viewers",
      result: `${servedCount} served, ${said.split("too slow").length - 1} dropped as too slow`,
    },
    {
      measure: "Control lines",
      result: `${answers.length}, of which ${failedCount} failed; ${of("still").length} stills; ` +
        `${wholeClips} of ${of("clip").length} clips decode whole`,
      target: "all",
      met: failedCount === 0 && wholeClips > 0 && wholeClips === of("clip").length,
    },
  ];
}

export async function run(): Promise<Row[]> {
  const folder = Deno.makeTempDirSync({ prefix: "camtool-" });
  try {
    return await runIn(folder);
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}
