// Each script runs in its own shell.

import assert from "node:assert/strict";
import { refuse, succeed } from "../support/cli.ts";
import { scratchFolder, testNeeding } from "../support/needs.ts";
import { must } from "./support.ts";

/** What is typed before Tab, and the line that it must become. */
const CASES = [
  ["sti", "still"],
  ["tuning val", "tuning validate"],
  ["tuning diff --ex", "tuning diff --exit-code"],
  ["still -r --autofocus-sp", "still -r --autofocus-speed"],
  ["still --awb tu", "still --awb tungsten"],
  ["still --awb=tu", "still --awb=tungsten"],
  ["vid --metering sp", "vid --metering spot"],
  ["still --hdr --hfl", "still --hdr --hflip"],
  ["still -e pn", "still -e png"],
  ["still --tuning-file mi", "still --tuning-file mine.json"],
  ["develop --hflip mi", "develop --hflip mine.json"],
  ["completions fi", "completions fish"],
  ["still --width mi", "still --width mi"],
  ["vid --timel", "vid --timel"],
  ["vid --qt-pr", "vid --qt-pr"],
];

const START = {
  bash: ["bash --norc -i", ""],
  zsh: ["zsh -f -i", "autoload -U compinit; compinit -u -D;"],
};

async function writeScript(scratch, shell) {
  const { stdout } = await succeed(scratch.folder, `completions ${shell}`);
  Deno.writeTextFileSync(scratch.path("script"), stdout);
  Deno.writeTextFileSync(scratch.path("mine.json"), "");
}

for (const [shell, [start, setUp]] of Object.entries(START)) {
  testNeeding([shell, "script"], `Tab completes in ${shell}, on a terminal`, async () => {
    using scratch = scratchFolder();
    await writeScript(scratch, shell);
    const keys = [
      `${setUp} camtool() { echo "$*" >> lines; }; . ./script`,
      ...CASES.map(([typed]) => `camtool ${typed}\t`),
      "exit\n",
    ];
    Deno.writeTextFileSync(scratch.path("keys"), keys.join("\n"));
    await must(["sh", "-c", `script -qec '${start}' /dev/null < keys`], {
      cwd: scratch.folder,
      env: { HOME: scratch.folder, TERM: "xterm" },
      timeoutMs: 60_000,
    });
    const lines = Deno.readTextFileSync(scratch.path("lines")).trim().split("\n");
    assert.deepEqual(lines, CASES.map(([, completed]) => completed));
  });
}

testNeeding(["fish"], "fish offers the same", async () => {
  using scratch = scratchFolder();
  await writeScript(scratch, "fish");
  for (const [typed, completed] of CASES) {
    const ask = `function camtool; end; source script; complete -C 'camtool ${typed}'`;
    const { stdout, stderr } = await must(["fish", "--no-config", "-c", ask], {
      cwd: scratch.folder,
      env: { HOME: scratch.folder },
    });
    const offered = stdout.split("\n").filter(Boolean).map((line) => line.split("\t")[0]);
    assert.deepEqual(offered, typed === completed ? [] : [completed.split(" ").at(-1)], typed);
    assert.equal(stderr, "");
  }
});

Deno.test("another shell is refused", () =>
  refuse(".", "completions csh", 2, /use bash, zsh, fish/));
