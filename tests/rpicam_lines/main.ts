// Runs real rpicam-apps command lines through links to the installed npm package.
// Usage: deno task lines [--installed CAMTOOL] [NUMBER | FIRST-LAST]…

import { parseArgs } from "node:util";
import { VERSION } from "../../common/version.ts";
import { copyProject, must } from "../install/support.ts";
import { ROOT, scratchFolder } from "../support/needs.ts";
import { checkLine } from "./check_line.ts";
import { openSessions } from "./session.ts";
import { readTable } from "./table.ts";

function chosenNumbers(ranges, count) {
  return (ranges.length ? ranges : [`1-${count}`]).flatMap((range) => {
    const [first, last = first] = range.split("-").map(Number);
    if (!(first >= 1 && first <= last && last <= count)) {
      console.error(`"${range}" is not a line or a range of lines from 1 to ${count}`);
      Deno.exit(2);
    }
    return Array.from({ length: last - first + 1 }, (_, at) => first + at);
  });
}

async function installPackage(scratch) {
  await must(["npm", "pack", "--pack-destination", scratch.folder], { cwd: copyProject(scratch) });
  const tarball = scratch.path(`camtool-${VERSION}.tgz`);
  await must(["npm", "install", "--prefer-offline", "-g", "--prefix", scratch.folder, tarball]);
  return scratch.path("bin/camtool");
}

const { values, positionals } = parseArgs({
  options: { installed: { type: "string" } },
  allowPositionals: true,
});
const lines = readTable();
const numbers = chosenNumbers(positionals, lines.length);
using scratch = scratchFolder();
const setup = { names: scratch.path("names"), models: scratch.path("models.js"), liveSeconds: 3 };
await must([values.installed ?? await installPackage(scratch), "links", setup.names]);
// The package runs without the flags that the models' source needs.
await must([Deno.execPath(), "bundle", "-o", setup.models, "tests/models/boards.ts"], {
  cwd: ROOT,
});

let isStopped = false;
for (const signal of ["SIGINT", "SIGTERM"]) {
  Deno.addSignalListener(signal, async () => {
    isStopped = true;
    await Promise.all([...openSessions].map((session) => session[Symbol.asyncDispose]()));
    scratch[Symbol.dispose]();
    Deno.exit(130);
  });
}

const failed = [];
for (const number of numbers) {
  const [line, startMs] = [lines[number - 1], performance.now()];
  const outcome = await checkLine(line, setup).then(
    (counts) => `pass${counts ? `, ${counts.written} frames, ${counts.dropped} dropped` : ""}`,
    (error) => {
      failed.push(number);
      return `FAIL: ${line.command}\n    ${error.message.slice(0, 600).replaceAll("\n", "\n    ")}`;
    },
  );
  if (isStopped) await new Promise(() => {});
  console.log(`${number} (${Math.round((performance.now() - startMs) / 1000)} s) ${outcome}`);
}
const which = failed.length ? `: ${failed.join(" ")}` : "";
console.log(`${numbers.length - failed.length} passed, ${failed.length} failed${which}`);
Deno.exitCode = failed.length ? 1 : 0;
