// What happens when a hardware ISP fails, through the real commands on the drivers' models.

import assert from "node:assert/strict";
import { camtool, refuse, succeed } from "../../support/cli.ts";
import { scratchFolder } from "../../support/needs.ts";
import { BOARDS, onModel } from "./support.ts";

const SMALL = "--mode 640:480 --width 320 --height 240 --framerate 15";
const FRAMES = 16;
const VID = `vid ${SMALL} --frames ${FRAMES} -o video.yuv`;
const FRAME_BYTES = 320 * 360;
const on = (board, more = "") => onModel(`board=${board}&sensors=ov5647&${more}`);

/** Every frame's mean in 8 by 6 cells of luma. */
function cellsOf(path) {
  const bytes = Deno.readFileSync(path);
  assert.equal(bytes.length, FRAMES * FRAME_BYTES);
  return Array.from({ length: FRAMES }, (_, frame) => {
    const cells = Array(48).fill(0);
    for (let at = 0; at < 320 * 240; at++) {
      const cell = 8 * Math.floor(at / 320 / 40) + Math.floor(at % 320 / 40);
      cells[cell] += bytes[frame * FRAME_BYTES + at] / 1600;
    }
    return cells;
  });
}

const FAULTS = {
  both: [
    ["ispFaults=hang@0", /gave nothing/],
    ["ispFaults=hang@12", /gave nothing/],
    ["ispFaults=refuse@12", /./],
    ["ispFaults=error@12", /./],
    ["ispFaults=garbage@0", /picture differs/],
    ["ispFaults=swap@0", /picture differs/],
    ["ispFaults=shift@0", /picture differs/],
    ["ispLocked=2", /./],
  ],
  pi4: [["ispFaults=dimstats@0", /differs/]],
  pi5: [
    ["frontEndFaults=badstats@0", /differs/],
    ["frontEndFaults=garbage@0", /differs/],
    ["frontEndFaults=refuse@0", /./],
    ["frontEndFaults=stall@12", /./],
  ],
};

for (const board of Object.keys(BOARDS)) {
  Deno.test(`on a ${board}, each fault of the ISP ends in software's pictures`, async (t) => {
    using scratch = scratchFolder();
    await succeed(scratch.folder, `${VID} --isp software`, on(board));
    const expected = cellsOf(scratch.path("video.yuv")).at(-1);
    for (const [fault, reason] of [...FAULTS.both, ...FAULTS[board]]) {
      await t.step(fault, async () => {
        const { stderr } = await succeed(scratch.folder, VID, on(board, fault));
        const notices = stderr.split("\n").filter((line) => /Going on in software/.test(line));
        assert.equal(notices.length, 1, stderr);
        assert.match(notices[0], reason);
        // The first frames are still settling, but none may show anything but the scene.
        for (const [frame, cells] of cellsOf(scratch.path("video.yuv")).entries()) {
          const worst = Math.max(...cells.map((level, at) => Math.abs(level - expected[at])));
          assert.ok(worst < (frame === FRAMES - 1 ? 6 : 30), `frame ${frame} is ${worst} out`);
        }
      });
    }
  });

  Deno.test(`on a ${board}, --isp hardware fails with status 4 instead`, async () => {
    using scratch = scratchFolder();
    for (const fault of ["hang@12", "refuse@0", "garbage@0"]) {
      const model = on(board, `ispFaults=${fault}`);
      await refuse(scratch.folder, `${VID} --isp hardware`, 4, /ISP.* has failed/, model);
    }
  });

  Deno.test(`on a ${board}, check names the block that is wrong`, async () => {
    using scratch = scratchFolder();
    const check = async (more) => {
      const line = "check --mode 640:480 --json";
      const { code, stdout } = await camtool(scratch.folder, line, on(board, more));
      const { blocks } = JSON.parse(stdout).isp;
      assert.ok(blocks.length >= 15);
      const wrong = blocks.filter(({ verdict }) => verdict !== "agrees").map(({ block }) => block);
      return { code, wrong };
    };
    assert.deepEqual(await check(), { code: 0, wrong: [] });
    assert.deepEqual(await check("ispFaults=noshading@0"), { code: 1, wrong: ["Lens shading"] });
  });

  Deno.test(`on a ${board}, a recording with the hardware's statistics replays exactly`, async () => {
    using scratch = scratchFolder();
    const line = "raw --isp hardware --mode 640:480 --framerate 15 --frames 12 -o take";
    await succeed(scratch.folder, line, on(board, "sim=lux=300/900@12"));
    const lines = Deno.readTextFileSync(scratch.path("take/frames.jsonl")).trim().split("\n");
    assert.ok(lines.every((text) => JSON.parse(text).statistics));
    const { stderr, stdout } = await succeed(scratch.folder, "replay take");
    assert.match(stdout + stderr, /identical to the live ones in all 12 saved/);
  });
}
