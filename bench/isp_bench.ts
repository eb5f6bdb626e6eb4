/** The ISP's speed and memory, with statistics and algorithms, beside OpenCV and LibRaw. */

import { join } from "node:path";
import type { Size } from "../common/geometry.ts";
import type { Preset } from "../isp/isp.ts";
import { CLI, HAS_REFERENCE, packedFormat, tileChart, tuningPath } from "./isp/inputs.ts";
import { type Contestant, runPinned, startContestant } from "./isp/processes.ts";
import { turnRows } from "./isp/turns.ts";
import { median, type Row } from "./report.ts";

const HD = { width: 1920, height: 1080 };
const MP6 = { width: 3072, height: 2048 };
const MP12 = { width: 4056, height: 3040 };
const MP64 = { width: 9248, height: 6944 };
const ROUNDS = 25;
/** Enough that filling and draining the pipeline is about 1% of a round. */
const HD_FRAMES = 61;
const PYTHON = "/usr/bin/python3";
const DENO = [Deno.execPath(), "run", "-A"];
const here = (name: string): string => join(import.meta.dirname!, name);

function ours(
  size: Size,
  cores: number,
  preset: Preset,
  { sensor = "imx477", skipped = 0 } = {},
): Contestant {
  const settings = [size.width, size.height, cores, preset, sensor].map(String);
  return startContestant(cores, [...DENO, here("isp/stream.ts"), ...settings], skipped);
}

/** Two streams at once, each on a core of its own. They give the time for a frame from either. */
function together(first: Contestant, second: Contestant): Pick<Contestant, "run"> {
  return {
    async run(frames) {
      const [[firstMs], [secondMs]] = await Promise.all([first.run(frames), second.run(frames)]);
      return [1 / (1 / firstMs + 1 / secondMs)];
    },
  };
}

function opencv(size: Size): Contestant {
  return startContestant(1, [
    PYTHON,
    here("peers/opencv_chain.py"),
    `${size.width}`,
    `${size.height}`,
    "1",
  ]);
}

/** Each one's milliseconds a frame in each of the short rounds in which they take turns. */
async function race(
  entries: readonly Pick<Contestant, "run">[],
  { warmUp, frames, rounds }: { warmUp: number; frames: number; rounds: number },
): Promise<number[][]> {
  const times = entries.map((): number[] => []);
  for (const entry of entries) await entry.run(warmUp);
  for (let round = 0; round < rounds; round++) {
    for (const [at, entry] of entries.entries()) times[at].push((await entry.run(frames))[0]);
  }
  return times;
}

/** A shared machine's speed drifts between rounds, so times are compared within each. */
function ratioOf(first: readonly number[], second: readonly number[]): number {
  return median(first.map((time, round) => time / second[round]));
}

function describeTimes(firstMs: readonly number[], secondMs: readonly number[]): string {
  return `${median(firstMs).toFixed(1)} ms against ${median(secondMs).toFixed(1)} ms`;
}

function ratioRow(measure: string, ourMs: number[], peerMs: number[], most: number): Row {
  const ratio = ratioOf(ourMs, peerMs);
  return {
    measure,
    result: `${describeTimes(ourMs, peerMs)}: ${ratio.toFixed(2)} times`,
    target: `at most ${most} times`,
    met: ratio <= most,
  };
}

function speedUpRow(subject: string, oneMs: number[], twoMs: number[]): Row {
  const ratio = ratioOf(oneMs, twoMs);
  return {
    measure: `Two cores against one, ${subject}`,
    result: `${describeTimes(twoMs, oneMs)}: ${ratio.toFixed(2)} times faster`,
    target: "at least 1.7",
    met: ratio >= 1.7,
  };
}

function memoryRow(subject: string, peakMb: number, mostMb: number): Row {
  const result = `${peakMb.toFixed(0)} MB`;
  return {
    measure: `Peak memory, ${subject}`,
    result,
    target: `${mostMb} MB`,
    met: peakMb <= mostMb,
  };
}

async function fastRows(
  name: string,
  size: Size,
  frames: number,
  mostOfPeer: number,
): Promise<Row[]> {
  using peer = opencv(size), one = ours(size, 1, "fast"), two = ours(size, 2, "fast");
  const [peerMs, oneMs, twoMs] = await race([peer, one, two], {
    warmUp: 4 * frames,
    frames,
    rounds: ROUNDS,
  });
  return [
    ratioRow(`\`fast\`, ${name}, one core, against OpenCV`, oneMs, peerMs, mostOfPeer),
    speedUpRow(`\`fast\`, ${name}`, oneMs, twoMs),
  ];
}

async function videoRows(): Promise<Row[]> {
  using peer = opencv(HD), one = ours(HD, 1, "video"), two = ours(HD, 2, "video");
  using withCac = ours(HD, 1, "video", { sensor: "imx708" });
  using otherCore = ours(HD, 1, "video", { skipped: 1 });
  const [withCacMs, peerMs, oneMs, twoMs, bothMs] = await race(
    [withCac, peer, one, two, together(one, otherCore)],
    { warmUp: 150, frames: HD_FRAMES, rounds: ROUNDS },
  );
  return [
    ratioRow("`video`, 1080p, one core, against OpenCV", oneMs, peerMs, 3.5),
    ...HAS_REFERENCE
      ? [ratioRow("The same with imx708's tuning, which adds CAC", withCacMs, peerMs, 3.5)]
      : [],
    speedUpRow("`video`, 1080p", oneMs, twoMs),
    {
      measure: "What two cores give here: two separate `video` streams against one",
      result: `${ratioOf(oneMs, bothMs).toFixed(2)} times the frames`,
    },
    memoryRow("1080p `video`, two cores, no encoder", (await two.run(1))[1], 200),
  ];
}

async function growthRow(preset: Preset): Promise<Row> {
  using small = ours(MP6, 2, preset), large = ours(MP64, 2, preset);
  await small.run(10);
  const [smallMs, largeMs] = await race([small, large], { warmUp: 2, frames: 1, rounds: 5 });
  const smallNs = 1e6 * median(smallMs) / (MP6.width * MP6.height);
  const largeNs = 1e6 * median(largeMs) / (MP64.width * MP64.height);
  return {
    measure: `Time per pixel, 64 MP against 6 MP, \`${preset}\`, two cores`,
    result: `${largeNs.toFixed(2)} ns against ${smallNs.toFixed(2)} ns: ${
      (largeNs / smallNs).toFixed(2)
    } times`,
    target: "at most 1.3 times",
    met: largeNs / smallNs <= 1.3,
  };
}

async function wholeProcessRows(folder: string): Promise<Row[]> {
  const format = packedFormat(MP12);
  const frame = new Uint8Array(format.strideBytes * format.height);
  await tileChart(frame, format);
  const [raw, dng, jpeg] = ["shot.raw", "shot.dng", "shot.jpg"].map((name) => join(folder, name));
  Deno.writeFileSync(raw, frame);
  const camtool = (
    ...words: string[]
  ): string[] => [
    ...DENO,
    CLI,
    ...words,
    "-o",
    jpeg,
    "--tuning-file",
    tuningPath("imx477"),
  ];
  await runPinned(2, camtool("develop", raw, "--raw-format", "SBGGR10_CSI2P:4056x3040", "-r"));

  const pipe = 'dcraw_emu -w -q 3 -Z - "$0" | cjpeg -quality 93 > "$1"';
  const commands = [camtool("develop", dng, "--preset", "best"), [
    "bash",
    "-o",
    "pipefail",
    "-c",
    pipe,
    dng,
    jpeg,
  ]];
  const times = commands.map((): number[] => []);
  for (let round = 0; round < 7; round++) {
    for (const [at, command] of commands.entries()) {
      const startMs = performance.now();
      await runPinned(2, command);
      times[at].push(performance.now() - startMs);
    }
  }
  const peakMb = async (command: string[]): Promise<number> =>
    Number(
      new TextDecoder().decode(
        await runPinned(2, [PYTHON, here("peers/peak_memory.py"), ...command]),
      ),
    );
  const still = camtool("still", "--camera", "sim:width=4056,height=3040");
  return [
    ratioRow(
      "`develop`, 12 MP DNG to JPEG at `best`, two cores, against LibRaw",
      times[0],
      times[1],
      1,
    ),
    memoryRow("that `develop`", await peakMb(commands[0]), 350),
    memoryRow("a 12 MP `still` from the simulator", await peakMb(still), 350),
  ];
}

export async function run(): Promise<Row[]> {
  const rows = [
    ...await fastRows("1080p", HD, HD_FRAMES, 1),
    ...await fastRows("12 MP", MP12, 13, 0.6),
    ...await videoRows(),
    ...await turnRows(),
  ];
  for (const preset of ["fast", "video", "best"] as const) rows.push(await growthRow(preset));
  const folder = Deno.makeTempDirSync({ prefix: "camtool-bench-" });
  try {
    return [...rows, ...await wholeProcessRows(folder)];
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}
