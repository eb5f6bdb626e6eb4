/** Runs every `*_bench.ts` here, or those named on the command line, and prints their tables. */

import { cpus } from "node:os";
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
for (const name of Deno.args.length ? Deno.args : available) {
  const benchmark: { run(): Promise<Row[]> } = await import(`./${name}${SUFFIX}`);
  try {
    console.log(`\n## ${name}\n\n${markdownTable(await benchmark.run())}`);
  } catch (error) {
    console.error(`\n## ${name}\n\nNot measured: ${error}`);
    Deno.exitCode = 1;
  }
}
