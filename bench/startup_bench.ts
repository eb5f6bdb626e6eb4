/** How soon camtool starts, from the checkout and installed, beside a program that does nothing. */

import { cpSync } from "node:fs";
import { dirname, join } from "node:path";
import { bundle } from "../tools/bundle.ts";
import { runDeno } from "../tools/run_deno.ts";
import { PROJECT_ROOT } from "../tools/source_files.ts";
import { V8_FLAGS } from "../common/v8_flags.ts";
import { median, type Row } from "./report.ts";

const ROUNDS = 21;
const MOST_TIMES_EMPTY = 2;
const DENO_RUN = [Deno.execPath(), "run", "-A"];
const STILL = "still --camera sim:width=320,height=240,paced=0 --immediate -o a.jpg";

function timeMs([program, ...args]: string[], cwd: string): number {
  // What `deno install` writes looks for Deno on the path.
  const env = { PATH: `${dirname(Deno.execPath())}:${Deno.env.get("PATH")}` };
  const startMs = performance.now();
  const { success, stderr } = new Deno.Command(program, { args, cwd, env }).outputSync();
  if (!success) throw new Error(new TextDecoder().decode(stderr));
  return performance.now() - startMs;
}

async function emptyProgram(folder: string): Promise<string[]> {
  const { imports } = JSON.parse(await Deno.readTextFile(join(PROJECT_ROOT, "deno.json")));
  await Deno.writeTextFile(join(folder, "empty.ts"), `import "${imports.commander}";`);
  return [...DENO_RUN, join(folder, "empty.ts")];
}

async function installWithDeno(folder: string): Promise<string[]> {
  const install = `install -q -g -A ${V8_FLAGS} -c deno.json -n camtool`
    .split(" ");
  await runDeno([...install, "--root", folder, "cli/main.ts"], PROJECT_ROOT);
  return [join(folder, "bin/camtool")];
}

/** Laid out as npm would, with this Deno in place of a download. */
async function layOutPackage(folder: string): Promise<string[]> {
  await bundle(join(folder, "dist"));
  for (const name of ["bin", "package.json"]) {
    cpSync(join(PROJECT_ROOT, name), join(folder, name), { recursive: true });
  }
  const runtime = join(folder, "node_modules/@deno/linux-any-glibc");
  await Deno.mkdir(runtime, { recursive: true });
  await Deno.symlink(Deno.execPath(), join(runtime, "deno"));
  return [join(folder, "bin/camtool")];
}

/** The commands take turns, after a round that fills Deno's caches. */
function mediansMs(commands: string[][], cwd: string): number[] {
  const round = (): number[] => commands.map((command) => timeMs(command, cwd));
  round();
  const rounds = Array.from({ length: ROUNDS }, round);
  return commands.map((_, index) => median(rounds.map((times) => times[index])));
}

export async function run(): Promise<Row[]> {
  const folder = await Deno.makeTempDir({ prefix: "camtool-bench-" });
  try {
    const ways = Object.entries({
      "from the checkout": [...DENO_RUN, V8_FLAGS, join(PROJECT_ROOT, "cli/main.ts")],
      "after `deno install -g`": await installWithDeno(join(folder, "deno")),
      "from the npm package": await layOutPackage(join(folder, "lib/node_modules/camtool")),
    });
    const each = (line: string): string[][] => ways.map(([, way]) => [...way, ...line.split(" ")]);
    const [emptyMs, ...helpMs] = mediansMs([await emptyProgram(folder), ...each("--help")], folder);
    const stillMs = mediansMs(each(STILL), folder);
    return [
      { measure: "An empty program that imports commander", result: `${emptyMs.toFixed(0)} ms` },
      ...ways.map(([way], index) => ({
        measure: `\`--help\` ${way}`,
        result: `${helpMs[index].toFixed(0)} ms, ${(helpMs[index] / emptyMs).toFixed(2)}× that`,
        target: `≤ ${MOST_TIMES_EMPTY}×`,
        met: helpMs[index] <= MOST_TIMES_EMPTY * emptyMs,
      })),
      ...ways.map(([way], index) => ({
        measure: `A 320×240 \`still --immediate\` ${way}`,
        result: `${stillMs[index].toFixed(0)} ms`,
      })),
    ];
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
