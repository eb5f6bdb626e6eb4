// Flips and mountings. imx219's flips move its Bayer order and imx290's do not. The drivers of
// ov5647 and imx296 have no flips, so there camtool must turn the picture itself.

import assert from "node:assert/strict";
import { scratchFolder, testNeeding } from "../support/needs.ts";
import { CAMERAS, smallPicture } from "./cameras.ts";
import { CORNER_NEEDS, CORNERS, cornersOf } from "./corners.ts";
import { RIG_NEEDS, startRig } from "./rig.ts";

const STILLS = [
  { options: "--hflip", expected: "mirrored" },
  { options: "--vflip", expected: "upsideDown" },
  { options: "--rotation 180", expected: "turned" },
];

/** Every file that the command writes shows the scene the same way. */
async function assertShows(rig, command, files, expected) {
  using scratch = scratchFolder();
  const { code, stderr } = await rig.camtool(scratch.folder, command);
  assert.equal(code, 0, stderr);
  for (const file of files) {
    const corners = await cornersOf(scratch.path(file));
    assert.deepEqual({ file, corners }, { file, corners: CORNERS[expected] });
  }
}

testNeeding(
  [...RIG_NEEDS, ...CORNER_NEEDS],
  "pictures and DNGs lie the way that was asked",
  async (test) => {
    await using rig = await startRig();
    for (const { sensor, receiver, modes: [mode] } of CAMERAS) {
      const step = (name, command, files, expected) =>
        test.step(`${sensor} on ${receiver}: ${name}`, () =>
          assertShows(rig, command, files, expected));
      const still = `still -r ${smallPicture(mode)} -o photo.jpg`;
      const stillFiles = ["photo.jpg", "photo.dng"];

      await rig.plugIn({ sensor, receiver });
      for (const { options, expected } of STILLS) {
        await step(`still ${options}`, `${still} ${options}`, stillFiles, expected);
      }
      // The flips of the command before are still in the driver.
      const vid = `vid ${smallPicture(mode)} --frames 2 --codec mjpeg -o clip.mkv`;
      await step("vid without flips", vid, ["clip.mkv"], "upright");

      await rig.plugIn({ sensor, receiver, rotation: 180 });
      // ov5647's driver does not pass its mounting on, so the user has to.
      const turn = sensor === "ov5647" ? "--rotation 180" : "";
      await step("still, mounted upside down", `${still} ${turn}`, stillFiles, "upright");
      const raw = `raw --mode ${mode} --frames 1 --hflip ${turn} -o take`;
      await step("raw --hflip, mounted upside down", raw, ["take/000000.dng"], "mirrored");

      if (sensor !== "imx219") continue;
      // The board draws the scene as it does at 0, so the correction shows as a turn.
      await rig.plugIn({ sensor, receiver, rotation: 90 });
      await step("still, mounted on its side", still, stillFiles, "counterClockwise");
    }
  },
);
