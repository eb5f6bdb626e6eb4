// No output replaces a file that the run reads, however that file was chosen.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { refuse, succeed, TINY } from "../support/cli.ts";
import { ROOT, scratchFolder } from "../support/needs.ts";
import { fixture } from "../tuning/support.ts";

const TUNING = fixture("fine.json");
const SIM = `--camera ${TINY}`;

Deno.test("a tuning, config or recording is kept, whatever names it and whatever would replace it", async (test) => {
  using scratch = scratchFolder();
  Deno.mkdirSync(scratch.path("camtool/tunings"), { recursive: true });
  cpSync(join(ROOT, "tests/fixtures/recording_v1"), scratch.path("take"), { recursive: true });
  const found = "camtool/tunings/sim.json";
  const kept = ["mine.json", "mine.night.json", found];
  for (const name of kept) Deno.writeTextFileSync(scratch.path(name), TUNING);
  Deno.writeTextFileSync(scratch.path("options.txt"), "verbose=1\n");
  Deno.symlinkSync("mine.json", scratch.path("soft.jpg"));
  Deno.symlinkSync("mine.json", scratch.path("soft.html"));
  Deno.linkSync(scratch.path("mine.json"), scratch.path("hard.mjpeg"));
  Deno.symlinkSync("take/frames.jsonl", scratch.path("lines.json"));
  Deno.linkSync(scratch.path("take/000001.dng"), scratch.path("frame.jpg"));
  const contents = () =>
    [...kept, "options.txt", "take/frames.jsonl", "frame.jpg"].map((name) =>
      Deno.readFileSync(scratch.path(name))
    );
  const before = contents();
  const named = { LIBCAMERA_RPI_TUNING_FILE: "mine.json" };
  const searched = { XDG_CONFIG_HOME: scratch.folder };
  const scene = "--tuning-file mine.json --scene night";
  for (
    const [line, env] of [
      [`still ${SIM} ${scene} -o a.jpg --metadata mine.night.json`],
      [`vid ${SIM} ${scene} --frames 2 -o a.mjpeg --metadata mine.night.json`],
      [`still ${SIM} -o soft.jpg`, named],
      [`still ${SIM} -o a.jpg --latest mine.json`, named],
      [`still ${SIM},truth=mine.json -o a.jpg`, named],
      [`vid ${SIM} --frames 2 -o hard.mjpeg`, named],
      [`vid ${SIM} --frames 2 -o a.mjpeg --save-pts ${found}`, searched],
      [`raw ${SIM} --frames 2 -o a.raw --metadata ${found}`, searched],
      ["develop take/000000.dng -o a.jpg --metadata mine.json", named],
      [`vid ${SIM} -k --frames 2 -o a.mjpeg --metadata mine.night.json`, named],
      ["replay take/000000.dng --report soft.html", named],
      ["develop take -o a%d.jpg --metadata lines.json"],
      ["still --camera take -o frame.jpg"],
      [`still ${SIM} -c options.txt -o a.jpg --metadata options.txt`],
    ]
  ) {
    await test.step(line, async () => {
      await refuse(scratch.folder, line, 2, /is an input, and will not be overwritten/, { env });
      assert.deepEqual(contents(), before);
    });
  }
});

Deno.test("convert onto its own input keeps a backup, also through a link", async () => {
  using scratch = scratchFolder();
  Deno.writeTextFileSync(scratch.path("mine.json"), TUNING);
  Deno.symlinkSync("mine.json", scratch.path("link.json"));
  const { stderr } = await succeed(scratch.folder, "tuning convert mine.json -t pisp -o mine.json");
  assert.match(stderr, /kept as mine\.json\.bak/);
  assert.equal(Deno.readTextFileSync(scratch.path("mine.json.bak")), TUNING);
  const converted = Deno.readTextFileSync(scratch.path("mine.json"));
  assert.equal(JSON.parse(converted).target, "pisp");
  await succeed(scratch.folder, "tuning convert link.json -t vc4 -o mine.json");
  assert.equal(Deno.readTextFileSync(scratch.path("mine.json.bak2")), converted);
});
