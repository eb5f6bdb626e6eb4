/** Runs every `*_bench.ts` here, or those named on the command line, and prints their tables. */

import { cpus } from "node:os";
import { HAS_REFERENCE } from "./isp/inputs.ts";
import { markdownTable, type Row } from "./report.ts";

const SUFFIX = "_bench.ts";
const available = [...Deno.readDirSync(import.meta.dirname!)]
  .filter((entry) => entry.name.endsWith(SUFFIX))
  .map((entry) => entry.name.slice(0, -SUFFIX.length))
  .sort();
const unknown = Deno.args.find((name) => !available.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${available.join(", ")}`);
  Deno.exit(2);
}

console.log(
  `${cpus()[0].model}, ${navigator.hardwareConcurrency} cores, Deno ${Deno.version.deno}, ` +
    `load ${Deno.loadavg()[0].toFixed(2)}`,
);
if (!HAS_REFERENCE) {
  console.log(
    "There is no reference data, so the simulator's pictures and tuning stand in for it.",
  );
}
for (const name of Deno.args.length ? Deno.args : available) {
  const benchmark: { run(): Promise<Row[]> } = await import(`./${name}${SUFFIX}`);
  try {
    console.log(`\n## ${name}\n\n${markdownTable(await benchmark.run())}`);
  } catch (error) {
    console.error(`\n## ${name}\n\nNot measured: ${error}`);
    Deno.exitCode = 1;
  }
}
