// The names of rpicam-apps: making them, and finding the process by them.

import assert from "node:assert/strict";
import { RPICAM_NAMES } from "../../cli/program_name.ts";
import { launch, names, refuse, succeed, TINY, TINY_PACED } from "../support/cli.ts";
import { ROOT, run, scratchFolder, testNeeding } from "../support/needs.ts";

const read = Deno.readTextFileSync;

Deno.test("links makes ten commands, again without complaint, and replaces nothing", async () => {
  using scratch = scratchFolder();
  const folder = scratch.path("it's here");
  for (const _ of [1, 2]) {
    assert.match((await succeed(".", ["links", folder])).stderr, /is not in PATH/);
  }
  assert.deepEqual(names(folder), RPICAM_NAMES.toSorted());
  assert.equal(RPICAM_NAMES.length, 10);
  assert.match((await run(`${folder}/libcamera-vid`, ["--help"])).stdout, /^Usage: libcamera-vid /);

  Deno.writeTextFileSync(scratch.path("rpicam-vid"), "mine");
  Deno.symlinkSync("absent", scratch.path("rpicam-raw"));
  const env = { PATH: `${folder}:${scratch.folder}` };
  await refuse(scratch.folder, "links .", 5, /comes before[^]*: rpicam-vid, rpicam-raw\n/, { env });
  assert.equal(read(scratch.path("rpicam-vid")), "mine");
  assert.equal(names(scratch.folder).length, 11);
});

testNeeding(["pgrep", "pidof", "killall"], "the process is found by its name", async () => {
  using scratch = scratchFolder();
  await succeed(scratch.folder, "links bin");
  // The one-file program knows its name as Deno does when a link leads straight to it.
  Deno.symlinkSync(Deno.execPath(), scratch.path("rpicam-still"));
  const options = `--camera ${TINY_PACED} -s -t 0 --info-text frame -o é${Deno.pid}.jpg`;
  const starts = [
    ["libcamera-still", "", scratch.path("bin/libcamera-still")],
    ["rpicam-still", ["run", "-A", `${ROOT}/cli/main.ts`], scratch.path("rpicam-still")],
    ["camtool", ["still"]],
  ];
  for (const [name, first, program] of starts) {
    const still = launch(scratch.folder, [...first, ...options.split(" ")], { program });
    await still.seen("frame");
    const line = [name, ...program ? [] : first, options].join(" ");
    for (
      const [tool, ...args] of [["pidof", name], ["pgrep", "-x", name], ["pgrep", "-f", `^${line}`]]
    ) {
      const found = (await run(tool, args)).stdout.split(/\s/);
      assert.ok(found.includes(`${still.pid}`), `${tool} ${args}`);
    }
    // Signal 0 only looks, so that no other test's process is touched.
    const { stderr } = await run("killall", ["-v", "-e", "-s", "0", name]);
    assert.ok(stderr.includes(`(${still.pid})`), stderr);
    await run("pkill", ["-USR1", "-P", `${Deno.pid}`, "-f", `^${line}`]);
    await still.seen("Saved");
    still.kill("SIGUSR2");
    assert.equal((await still.ended()).code, 0);
  }
});

testNeeding(["ffmpeg"], "the programs that camtool starts do not inherit its name", async () => {
  using scratch = scratchFolder();
  const PATH = Deno.env.get("PATH");
  const spy = `#!/bin/sh\nenv >seen\nPATH='${PATH}' exec ffmpeg "$@"\n`;
  Deno.writeTextFileSync(scratch.path("ffmpeg"), spy, { mode: 0o755 });
  const env = { CAMTOOL_PROGRAM_NAME: "rpicam-vid", PATH: `${scratch.folder}:${PATH}` };
  await succeed(scratch.folder, `--camera ${TINY} --frames 2 -o a.h264`, { env });
  assert.doesNotMatch(read(scratch.path("seen")), /CAMTOOL_PROGRAM_NAME/);
});
