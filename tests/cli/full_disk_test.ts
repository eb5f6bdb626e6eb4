// Each run gets a real file system of its own that is too small for it.

import assert from "node:assert/strict";
import { join } from "node:path";
import { jsonLines, names, succeed, TINY } from "../support/cli.ts";
import { ROOT, run, scratchFolder, testNeeding } from "../support/needs.ts";
import { probe, writtenCount } from "../support/video.ts";

const UNSHARE = ["--map-root-user", "--mount"];
const mounting = await run("unshare", [...UNSHARE, "mount", "-t", "tmpfs", "none", "/mnt"]).catch(
  () => ({}),
);
const MOUNTS = { name: "mount namespaces", met: mounting.code === 0 };

/** What is left on the disk is copied to the scratch folder. */
async function onSmallDisk(scratch, size, line, before = "true") {
  const script = `mount -t tmpfs -o size=${size} none /mnt && cd /mnt && ${before} && "$@"; ` +
    'status=$?; cp -r /mnt/. "$KEPT"; exit $status';
  const program = [Deno.execPath(), "run", "-A", join(ROOT, "cli/main.ts"), ...line.split(" ")];
  const result = await run("unshare", [...UNSHARE, "sh", "-c", script, "sh", ...program], {
    env: { KEPT: scratch.folder },
  });
  assert.equal(result.code, 5, result.stderr);
  assert.match(result.stderr, /Error: Cannot write .*: No space left on device/);
  return result;
}

testNeeding([MOUNTS], "a full disk leaves the earlier picture in place", async () => {
  using scratch = scratchFolder();
  await onSmallDisk(scratch, "16k", `still --camera ${TINY} -o a.bmp`, "printf good >a.bmp");
  assert.deepEqual(names(scratch.folder), ["a.bmp"]);
  assert.equal(Deno.readTextFileSync(scratch.path("a.bmp")), "good");
});

testNeeding(["/dev/full"], "text that stdout cannot take is a failure to write", async () => {
  const program = [Deno.execPath(), "run", "-A", join(ROOT, "cli/main.ts")];
  for (const line of ["--help", "list --camera sim --json", "tuning show"]) {
    const { code, stderr } = await run("sh", ["-c", `"$@" ${line} >/dev/full`, "sh", ...program]);
    assert.equal(code, 5, stderr);
    assert.match(stderr, /Cannot write to standard output: No space left/);
  }
});

for (const output of ["v.mp4", "v.mkv", "v.ts", "v.mjpeg"]) {
  testNeeding(
    [MOUNTS, "ffmpeg"],
    `${output} keeps every whole frame when the disk fills`,
    async () => {
      using scratch = scratchFolder();
      const { stderr } = await onSmallDisk(
        scratch,
        "200k",
        `vid --camera ${TINY},motion=1 -t 0 -o ${output}`,
      );
      assert.equal((await probe(scratch.path(output))).frames.length, writtenCount(stderr));
    },
  );
}

testNeeding([MOUNTS], "a recording that filled the disk opens", async () => {
  using scratch = scratchFolder();
  const { stderr } = await onSmallDisk(scratch, "2m", `raw --camera ${TINY} -t 0 -o take`);
  const count = writtenCount(stderr);
  assert.match(stderr, /written, (\d+) dropped \(disk \1\)/);
  assert.equal(jsonLines(scratch.path("take/frames.jsonl")).length, count);
  assert.equal(names(scratch.path("take")).length, count + 3);
  const { bytes } = await succeed(scratch.folder, "develop take -e yuv420 -o -");
  assert.equal(bytes.length, count * 320 * 240 * 1.5);
});

testNeeding(
  [MOUNTS, "ffmpeg"],
  "a full disk is the reason when ffmpeg writes the file",
  async () => {
    using scratch = scratchFolder();
    await onSmallDisk(
      scratch,
      "64k",
      `vid --camera ${TINY} --width 320 --height 240 -t 0 -o a.flv`,
    );
    assert.ok(Deno.statSync(scratch.path("a.flv")).size > 32_000);
  },
);
