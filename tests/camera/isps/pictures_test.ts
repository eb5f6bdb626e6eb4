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
const MOST_SEAM_LEVELS = 1.5;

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

/**
 * A seam is a step, between neighbouring columns, in how the pictures differ all the way down. The
 * scene's own edges are left out, since the models do not sharpen.
 */
function largestSeam(picture, reference) {
  const steps = Array.from({ length: SIZE.width - 6 }, (_, left) => {
    const column = Array.from({ length: SIZE.height }, (_, y) => {
      const greens = ({ data }) =>
        Array.from({ length: 6 }, (_, at) => data[3 * (y * SIZE.width + left + at) + 1]);
      const [theirs, ours] = [greens(picture), greens(reference)];
      const isFlat = Math.max(...ours) - Math.min(...ours) < 8;
      return isFlat ? [theirs[3] - theirs[2] - (ours[3] - ours[2])] : [];
    }).flat();
    return Math.abs(column.reduce((sum, step) => sum + step, 0) / column.length);
  });
  return Math.max(...steps);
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
        assert.ok(difference <= 2, `${board} ${command}: CIEDE2000 ${difference}`);
        assert.ok(seam <= MOST_SEAM_LEVELS, `${board} ${command}: a seam of ${seam} levels`);
      }
    }
    if (sensor !== "ov5647") return;
    // A tile that goes astray only after the first comparison shows that a seam would be seen.
    await take("pi5&ispFaults=shift@12", `vid --frames ${VIDEO_FRAMES} -o video.yuv`);
    const seam = largestSeam(lastVideoFrame(scratch.path("video.yuv")), software);
    assert.ok(seam > 2 * MOST_SEAM_LEVELS, `${seam}`);
  });
}
