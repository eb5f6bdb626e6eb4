// What works with the software ISP must work with a board's, on the models of its drivers.

import assert from "node:assert/strict";
import { join } from "node:path";
import { launch, succeed } from "../../support/cli.ts";
import { ROOT, scratchFolder } from "../../support/needs.ts";
import { BOARDS, onModel } from "./support.ts";

const SMALL = "--isp hardware --mode 640:480 --width 320 --height 240 --framerate 15";
const readJson = (path) => JSON.parse(Deno.readTextFileSync(path));

for (const board of Object.keys(BOARDS)) {
  const on = (more = "") => onModel(`board=${board}&sensors=ov5647&${more}`);

  Deno.test(`on a ${board}'s ISP, a plug-in exposes as it does on the software one`, async () => {
    using scratch = scratchFolder();
    const plugin = join(ROOT, "examples/custom_ae.ts");
    const exposureOn = async (isp) => {
      const line =
        `still --isp ${isp} --mode 640:480 --plugin ${plugin} --metadata a.json -o a.jpg`;
      await succeed(scratch.folder, line, on());
      const { ExposureTime, AnalogueGain } = [readJson(scratch.path("a.json"))].flat()[0];
      return ExposureTime * AnalogueGain;
    };
    const ratio = await exposureOn("hardware") / await exposureOn("software");
    assert.ok(Math.abs(ratio - 1) < 0.05, `${ratio}`);
  });

  Deno.test(`on a ${board}'s ISP, written and lost frames add up`, async () => {
    using scratch = scratchFolder();
    const line = `vid ${SMALL} --frames 20 --metadata a.json -o a.yuv`;
    const { stderr } = await succeed(scratch.folder, line, on("faults=skip@20,damage@23"));
    const sequences = readJson(scratch.path("a.json")).map(({ Sequence }) => Sequence);
    const dropped = Number(/20 frames written, (\d+) dropped/.exec(stderr)[1]);
    assert.ok(dropped >= 2);
    assert.equal(sequences.at(-1) - sequences[0] + 1, 20 + dropped);
  });

  Deno.test(`on a ${board}'s ISP, a sync server records from its agreed frame`, async () => {
    using scratch = scratchFolder();
    const sync = `--sync server --group 127.0.0.1 --port ${20_000 + Deno.pid % 9000}`;
    await succeed(
      scratch.folder,
      `vid ${SMALL} ${sync} --ready-frame 20 --frames 5 --metadata a.json -o a.yuv`,
      on(),
    );
    const frames = readJson(scratch.path("a.json"));
    assert.deepEqual(frames.map(({ SyncReady }) => SyncReady), Array(5).fill(true));
  });

  Deno.test(`on a ${board}, the preview takes the hardware`, async () => {
    using scratch = scratchFolder();
    const preview = launch(scratch.folder, "preview --port 0 --mode 640:480 -t 2s", on());
    const { code, stderr } = await preview.ended();
    assert.equal(code, 0, stderr);
    assert.match(stderr, /ISP: hardware/);
    assert.doesNotMatch(stderr, /in software/);
  });
}

Deno.test("a group of two cameras shares a Pi 5's ISP", async () => {
  using scratch = scratchFolder();
  const line = `vid --camera 0 --camera 1 ${SMALL} --frames 8 -o view%c.yuv`;
  const { stderr } = await succeed(
    scratch.folder,
    line,
    onModel("board=pi5&sensors=ov5647,ov5647"),
  );
  assert.equal(stderr.match(/ISP: hardware/g).length, 2, stderr);
  for (const name of ["view0.yuv", "view1.yuv"]) {
    assert.equal(Deno.statSync(scratch.path(name)).size, 8 * 320 * 360);
  }
});
