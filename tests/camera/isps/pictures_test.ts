// The real commands on the models of both hardware ISPs, against the software ISP.

import assert from "node:assert/strict";
import { differenceCiede2000 } from "culori";
import { convertImage } from "../../../formats/convert_image.ts";
import { succeed } from "../../support/cli.ts";
import { scratchFolder } from "../../support/needs.ts";
import { patch, rgbFile } from "../../support/studio.ts";
import { BOARDS, onModel } from "./support.ts";

/** Each is wide enough for several of the back end's tiles, and shows the whole chart. */
const MODES = {
  ov5647: [1296, 972],
  imx219: [1640, 1232],
  imx477: [2028, 1520],
  imx708: [2304, 1296],
  imx296: [1456, 1088],
};
const SIZE = { width: 480, height: 360 };
const VIDEO_FRAMES = 14;

function chartDifference(first, second) {
  const colourOf = (picture, index) => {
    const [r, g, b] = patch(picture, index).map((level) => level / 255);
    return { mode: "rgb", r, g, b };
  };
  const differences = Array.from(
    { length: 24 },
    (_, index) => differenceCiede2000()(colourOf(first, index), colourOf(second, index)),
  );
  return differences.reduce((sum, one) => sum + one) / 24;
}

/** A seam is a step, between neighbouring columns, in how the pictures differ all the way down. */
function largestSeam(first, second) {
  const offsets = Array.from({ length: SIZE.width }, (_, x) => {
    const column = Array.from({ length: SIZE.height }, (_, y) => {
      const green = 3 * (y * SIZE.width + x) + 1;
      return first.data[green] - second.data[green];
    });
    return column.sort((a, b) => a - b)[SIZE.height / 2];
  });
  return Math.max(...offsets.slice(1).map((offset, x) => Math.abs(offset - offsets[x])));
}

function lastVideoFrame(path) {
  const data = Deno.readFileSync(path).slice(-1.5 * SIZE.width * SIZE.height);
  const image = { ...SIZE, data, format: "yuv420", yuvEncoding: "smpte170m" };
  return convertImage(image, { ...image, format: "rgb24" });
}

for (const [sensor, mode] of Object.entries(MODES)) {
  Deno.test(`still and vid on ${sensor} give the software ISP's picture on both boards`, async () => {
    using scratch = scratchFolder();
    const shared = `--mode ${mode.join(":")} --width ${SIZE.width} --height ${SIZE.height} ` +
      `--metadata facts.json${sensor === "imx708" ? " --lens-position 3" : ""}`;
    const take = async (board, command) => {
      const model = onModel(`board=${board}&sensors=${sensor}&sim=lux=2000,ct=4000`);
      const { stderr } = await succeed(scratch.folder, `${command} ${shared}`, model);
      const facts = [JSON.parse(Deno.readTextFileSync(scratch.path("facts.json")))].flat().at(-1);
      assert.equal(facts.AeState, 2, `${board} ${command}`);
      return stderr;
    };
    const still = "still -e rgb -o still.rgb";
    const readStill = () => rgbFile(scratch.path("still.rgb"), SIZE.width, SIZE.height);
    await take("pi5", `${still} --preset video --isp software`);
    const software = readStill();

    for (const [board, target] of Object.entries(BOARDS)) {
      await take(board, `${still} --isp hardware`);
      const said = await take(board, `vid --frames ${VIDEO_FRAMES} -o video.yuv`);
      assert.match(said, new RegExp(`ISP: hardware \\(${target}\\)`));
      assert.doesNotMatch(said, /in software|model:/);
      const pictures = { still: readStill(), vid: lastVideoFrame(scratch.path("video.yuv")) };
      for (const [command, picture] of Object.entries(pictures)) {
        const [difference, seam] = [chartDifference, largestSeam].map((of) =>
          of(picture, software)
        );
        console.log(sensor, board, command, difference.toFixed(2), seam);
        assert.ok(difference <= 2, `${board} ${command}: CIEDE2000 ${difference}`);
        assert.ok(seam <= 4, `${board} ${command}: a seam of ${seam} levels`);
      }
    }
  });
}
