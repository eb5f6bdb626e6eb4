import assert from "node:assert/strict";
import { launch, names, refuse, succeed, TINY, TINY_PACED } from "../support/cli.ts";
import { ROOT, scratchFolder } from "../support/needs.ts";

Deno.test("hello streams for 5 s, prints --info-text for each frame, and saves nothing", async () => {
  using scratch = scratchFolder();
  const line = `hello --camera ${TINY} --framerate 10 --info-text F=%focus -o a.jpg --metadata m`;
  const { stdout, stderr } = await succeed(scratch.folder, line);
  assert.equal(stderr.match(/^F=[1-9][\d.]+$/gm).length, 50);
  assert.match(
    stderr,
    /Ignoring --output, --metadata[^]*camtool preview[^]*\n50 frames, 0 dropped/,
  );
  assert.deepEqual([stdout, names(scratch.folder)], ["", []]);
});

Deno.test("hello -t 0 goes on until it is stopped", async () => {
  const hello = launch(".", `hello --camera ${TINY_PACED} -t 0 --info-text frame`);
  await hello.seen("frame\n", 3);
  hello.kill("SIGINT");
  assert.equal((await hello.ended()).code, 0);
});

Deno.test("hello takes a binned mode, and fails where there is no camera", async () => {
  const board = (query) => ({
    env: { CAMTOOL_DEVICE_MODEL: `${ROOT}/tests/models/boards.ts?blank=1&${query}` },
  });
  const { stderr } = await succeed(".", "hello -t 1 --isp software", board("sensors=imx219"));
  assert.match(stderr, /Streaming from imx219 at 1640x1232/);
  await refuse(".", "hello", 3, /camera/, board("sensors="));
  assert.match((await succeed(".", "hello --list-cameras --camera sim")).stdout, /^0 : sim/m);
});
