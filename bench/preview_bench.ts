/** How long a saved edit to a tuning takes to reach a viewer of the preview. */

import { join } from "node:path";
import { sleep } from "../common/sleep.ts";
import { PROJECT_ROOT } from "../tools/source_files.ts";
import { V8_FLAGS } from "../common/v8_flags.ts";
import { median, type Row } from "./report.ts";

const EDITS = 20;
const TARGET_MS = 1000;
const PREVIEW = "preview --camera sim:motion=1 --port 0 -t 2min -v0 --tuning-file";
const EDIT_DEADLINE_MS = 30_000;
/** Each edit falls at another moment between two looks at the file. */
const PAUSE_STEP_MS = 23;

/** The simulator's tuning with a black level that a frame's metadata will give away. */
function tuningWith(blackLevel: number): string {
  return Deno.readTextFileSync(join(PROJECT_ROOT, "sources/sim/tunings/sim.json"))
    .replace(/(?<="black_level": *)\d+/, `${blackLevel}`);
}

/** Takes pictures one after another, as the page does, until one has this black level. */
async function watchUntil(address: string, blackLevel: number): Promise<void> {
  const signal = AbortSignal.timeout(EDIT_DEADLINE_MS);
  for (let seen = 0;;) {
    const form = await (await fetch(`${address}frame?after=${seen}`, { signal })).formData();
    const { number, metadata } = JSON.parse(form.get("state") as string);
    if (metadata.SensorBlackLevels[0] === blackLevel) return;
    seen = number;
  }
}

export async function run(): Promise<Row[]> {
  const path = await Deno.makeTempFile({ prefix: "camtool-bench-", suffix: ".json" });
  let blackLevel = 4000;
  Deno.writeTextFileSync(path, tuningWith(blackLevel));
  const preview = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", V8_FLAGS, join(PROJECT_ROOT, "cli/main.ts"), ...PREVIEW.split(" "), path],
    stdout: "piped",
  }).spawn();
  try {
    const { value } = await preview.stdout.getReader().read();
    const address = new TextDecoder().decode(value).trim();
    await watchUntil(address, blackLevel);
    const delaysMs: number[] = [];
    for (let edit = 0; edit < EDITS; edit++) {
      await sleep(edit * PAUSE_STEP_MS);
      Deno.writeTextFileSync(path, tuningWith(++blackLevel));
      const savedAtMs = performance.now();
      await watchUntil(address, blackLevel);
      delaysMs.push(performance.now() - savedAtMs);
    }
    const worstMs = Math.max(...delaysMs);
    return [{
      measure: `From saving a tuning to receiving a picture made with it, ${EDITS} edits`,
      result: `median ${median(delaysMs).toFixed(0)} ms, worst ${worstMs.toFixed(0)} ms`,
      target: `≤ ${TARGET_MS} ms`,
      met: worstMs <= TARGET_MS,
    }];
  } finally {
    preview.kill("SIGINT");
    await preview.status;
    await Deno.remove(path);
  }
}
