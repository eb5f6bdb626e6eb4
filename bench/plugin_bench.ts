/** What the sandbox costs: the same plug-in on the same frames, in this process and in its own. */

import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { countDrops } from "../sources/drops.ts";
import { PluginHost } from "../camera/plugins/host.ts";
import { openCamera, type Plugin, type PluginFrame } from "../mod.ts";
import { uncalibratedTuning } from "../tuning/load/builtin.ts";
import { median, quantile, type Row } from "./report.ts";

const ROUNDS = 1500;
const WARM_UP_ROUNDS = 300;
/** Both processes fall idle between frames, as they do on a camera. */
const PAUSE_MS = 2;
const TARGET_MS = 1;
const HANG_FRAME = 90;

/** Asks for the largest statistics that there are, and gives every kind of result. */
const SOURCE = `
  const area = { x: 0, y: 0, width: 0.5, height: 0.5 };
  const range = { min: -1, max: 1 };
  const awb = {
    lights: Array(7).fill({ xy: { x: range, y: range } }),
    subWindows: Array(4).fill(area),
    exclusions: Array(7).fill({ domain: "xy", x: range, y: range, from: "none" }),
  };
  export default {
    name: "bench.all",
    init: () => ({ statistics: { ae: {}, awb, af: {} } }),
    run: ({ statistics, exposureUs, gains }) => ({
      ae: { exposureUs, gain: 1 },
      awb: { gains },
      af: { lensPosition: 1 },
      metadata: { Luma: statistics.ae.raw.meanLuma },
    }),
  };`;

async function firstFrame(plugin: Plugin): Promise<PluginFrame> {
  let seen: PluginFrame | undefined;
  await using camera = await openCamera({
    camera: "sim:width=320,height=240,paced=0,lens=1",
    plugins: [{ ...plugin, run: (frame) => void (seen = frame) }],
  });
  await camera.start({ pictures: [] });
  for await (const _ of camera.frames()) break;
  return seen!;
}

async function startHost(source: string | Plugin): Promise<PluginHost> {
  const host = new PluginHost((message) => {
    throw new Error(message);
  });
  await host.register(source);
  await host.start({ tuning: uncalibratedTuning({}), sensors: ["sim"] });
  return host;
}

/** The frames that a live camera loses in the 2 s before a plug-in hangs, and until it is ended. */
async function framesLost(folder: string): Promise<{ before: number; during: number }> {
  const path = join(folder, "hang.js");
  const hang = `run({ sequence }) { while (sequence >= ${HANG_FRAME}); }`;
  await Deno.writeTextFile(path, `export default { name: "bench.hang", ${hang} };`);
  await using camera = await openCamera({ camera: "sim:width=640,height=480" });
  const plugin = await camera.registerPlugin(path);
  await camera.start({ fps: 30 });
  const lost = { before: 0, during: 0 };
  for await (const frame of camera.frames()) {
    using _pictures = await frame.develop();
    const { Sequence } = frame.metadata;
    if (Sequence < HANG_FRAME - 60) continue;
    lost[Sequence < HANG_FRAME ? "before" : "during"] += countDrops(frame.lostBefore);
    if (plugin.state === "ended") break;
  }
  return lost;
}

export async function run(): Promise<Row[]> {
  await using stack = new AsyncDisposableStack();
  const folder = stack.adopt(
    await Deno.makeTempDir(),
    (folder) => Deno.remove(folder, { recursive: true }),
  );
  const path = join(folder, "all.js");
  await Deno.writeTextFile(path, SOURCE);
  const plugin: Plugin = (await import(pathToFileURL(path).href)).default;
  const frame = await firstFrame(plugin);
  const inProcess = stack.adopt(await startHost(plugin), (host) => host.close());
  const startMs = performance.now();
  const sandboxed = stack.adopt(await startHost(path), (host) => host.close());
  const loadMs = performance.now() - startMs;

  const timesMs: number[][] = [[], []];
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    for (const [at, host] of [inProcess, sandboxed].entries()) {
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
      const startMs = performance.now();
      await host.run([frame], {});
      if (round >= 0) timesMs[at].push(performance.now() - startMs);
    }
  }
  const [own, boxed] = timesMs.map((times) =>
    `${median(times).toFixed(2)} ms (9 in 10 within ${quantile(times, 0.9).toFixed(2)})`
  );
  const addedMs = median(timesMs[1]) - median(timesMs[0]);
  const lost = await framesLost(folder);
  return [
    {
      measure: "A frame through a plug-in with all statistics, there and back",
      result: `sandboxed ${boxed}; in process, where it is also copied and checked, ${own}`,
    },
    {
      measure: "What the sandbox adds to that frame",
      result: `${addedMs.toFixed(2)} ms, from median to median`,
      target: `under ${TARGET_MS} ms`,
      met: addedMs < TARGET_MS,
    },
    {
      measure: "Frames lost to a plug-in that spins, at 640x480 and 30 fps",
      result: `${lost.during}; ${lost.before} in as long a time before it`,
      target: "0",
      met: lost.during === 0,
    },
    { measure: "Starting a sandboxed plug-in", result: `${loadMs.toFixed(0)} ms` },
  ];
}
