import assert from "node:assert/strict";
import { join } from "node:path";
import { assertNear, names, refuse, succeed, TINY } from "../support/cli.ts";
import { REFERENCE, run, scratchFolder, testNeeding } from "../support/needs.ts";
import { meanAt, meanDifference, patch, rgbFile } from "../support/studio.ts";

const FORMAT = "--raw-format SRGGB10_CSI2P:320x240:416";

function recordRaw(scratch, frames, options = "") {
  return succeed(scratch.folder, `raw --camera ${TINY} --frames ${frames} -o in.raw ${options}`);
}

Deno.test("a dark headerless frame is brightened and balanced, with its black level found", async () => {
  using scratch = scratchFolder();
  await recordRaw(scratch, 1, "--shutter 4ms --gain 1");
  const develop = async (options) => {
    const { stderr, stdout } = await succeed(
      scratch.folder,
      `develop in.raw ${FORMAT} -o a.rgb --metadata - ${options}`,
    );
    return {
      stderr,
      metadata: JSON.parse(stdout),
      grey: patch(rgbFile(scratch.path("a.rgb")), 21),
    };
  };
  const { stderr, metadata, grey } = await develop("");
  assert.match(stderr, /looks like 4096/);
  assert.equal(metadata.ExposureTime, undefined);
  for (const level of grey) assertNear(level, grey[1], 5, "a grey's colour");
  assertNear(grey[1], 121, 28, "mid grey");
  assertNear((await develop("--ev -2")).metadata.DigitalGain, metadata.DigitalGain / 4, 0.01);
  assert.equal((await develop("--gain 1.5")).metadata.DigitalGain, 1.5);
});

Deno.test("many frames become numbered pictures or one stream", async () => {
  using scratch = scratchFolder();
  await recordRaw(scratch, 3);
  await refuse(scratch.folder, `develop in.raw ${FORMAT} -o a.jpg`, 2, /holds 3 frames.*counter/);
  await succeed(scratch.folder, `develop in.raw in.raw ${FORMAT} -o a%d.jpg`);
  await succeed(scratch.folder, `develop in.raw ${FORMAT} -e yuv420 --width 160 -o all`);
  assert.deepEqual(
    names(scratch.folder),
    [0, 1, 2, 3, 4, 5].map((n) => `a${n}.jpg`).concat("all", "in.raw"),
  );
  assert.equal(Deno.statSync(scratch.path("all")).size, 3 * 160 * 120 * 1.5);
});

Deno.test("--only demosaic scales the input range to the output's and does nothing else", async () => {
  using scratch = scratchFolder();
  const colour = [900, 300, 40];
  const samples = Uint16Array.from(
    { length: 32 * 32 },
    (_, at) => colour[(at >> 5 & 1) + (at & 1)],
  );
  Deno.writeFileSync(scratch.path("flat.raw"), new Uint8Array(samples.buffer));
  await succeed(
    scratch.folder,
    "develop flat.raw --raw-format SRGGB10:32x32 --only demosaic -o a.rgb",
  );
  meanAt(rgbFile(scratch.path("a.rgb"), 32, 32), 16, 16).forEach((level, channel) =>
    assertNear(level, colour[channel] * 255 / 1023, 0.51)
  );
});

Deno.test("a wrong format or a damaged file is named, and nothing is overwritten", async () => {
  using scratch = scratchFolder();
  const { folder } = scratch;
  await recordRaw(scratch, 1);
  await succeed(folder, `still --camera ${TINY} -r -o good.jpg`);
  Deno.writeFileSync(
    scratch.path("cut.dng"),
    Deno.readFileSync(scratch.path("good.dng")).subarray(0, 60_000),
  );
  const picture = Deno.readFileSync(scratch.path("good.jpg"));
  await refuse(folder, "develop in.raw -o good.jpg", 2, /--raw-format/);
  await refuse(
    folder,
    "develop in.raw --raw-format SRGGB10_CSI2P:320x240 -o good.jpg",
    1,
    /320x240:416/,
  );
  await refuse(
    folder,
    "develop in.raw --raw-format SRGGB10:208x240 -o good.jpg",
    1,
    /more than 10 bits/,
  );
  await refuse(folder, "develop in.raw --raw-format RGB:2x2 -o good.jpg", 2, /unknown name/);
  await refuse(
    folder,
    "develop in.raw --raw-format SRGGB8:30000x30000 -o good.jpg",
    2,
    /300 megapixels/,
  );
  await refuse(folder, "develop cut.dng -o good.jpg", 1, /cut\.dng/);
  await refuse(folder, "develop absent.dng -o good.jpg", 1, /No such file/);
  await refuse(folder, "develop good.dng -r -o good.jpg", 2, /is an input/);
  assert.deepEqual(Deno.readFileSync(scratch.path("good.jpg")), picture);
  await refuse(folder, "develop cut.dng good.dng -o b%d.jpg", 1, /1 of 2 inputs/);
  assert.deepEqual(names(folder).filter((name) => name.startsWith("b")), ["b1.jpg"]);
});

testNeeding(
  ["exiftool", "convert"],
  "each orientation is turned as ImageMagick turns it, before a region is cut",
  async () => {
    using scratch = scratchFolder();
    const options = { cwd: scratch.folder };
    await succeed(scratch.folder, `still --camera ${TINY} -r -o a.jpg`);
    await succeed(scratch.folder, "develop a.dng -o upright.png");
    const orientations = [
      "TopRight",
      "BottomRight",
      "BottomLeft",
      "LeftTop",
      "RightTop",
      "RightBottom",
      "LeftBottom",
    ];
    for (const [index, name] of orientations.entries()) {
      await run(
        "exiftool",
        ["-n", "-overwrite_original", `-Orientation=${index + 2}`, "a.dng"],
        options,
      );
      await succeed(scratch.folder, "develop a.dng --hflip --roi 0,0.25,0.5,0.25 -o turned.rgb");
      const crop = index >= 3 ? "120x80+0+80" : "160x60+0+60";
      const steps = [
        "upright.png",
        "-orient",
        name,
        "-auto-orient",
        "+repage",
        "-flop",
        "-crop",
        crop,
        "rgb:-",
      ];
      const { bytes } = await run("convert", steps, options);
      assert.ok(meanDifference(Deno.readFileSync(scratch.path("turned.rgb")), bytes) < 0.5, name);
    }
  },
);

testNeeding(
  ["reference"],
  "a real chart develops with neutral greys and the right primaries",
  async () => {
    using scratch = scratchFolder();
    const input = join(REFERENCE, "images/bayer/chart_1920x1080_BGGR_mipi10p.raw");
    await succeed(scratch.folder, [
      "develop",
      input,
      "--raw-format",
      "SBGGR10_CSI2P:1920x1080",
      "-o",
      "a.rgb",
    ]);
    const picture = rgbFile(scratch.path("a.rgb"), 1920, 1080);
    const at = (column, row) => meanAt(picture, 345 + 246 * column, 175 + 244 * row, 20);
    for (const column of [1, 2, 3]) {
      const [red, green, blue] = at(column, 3);
      assert.ok(
        Math.max(Math.abs(red - green), Math.abs(blue - green)) < 10,
        `${[red, green, blue]}`,
      );
    }
    for (const column of [0, 1, 2]) {
      assert.equal(
        at(column, 2).indexOf(Math.max(...at(column, 2))),
        2 - column,
      );
    }
  },
);

Deno.test("a counter in the metadata's name gives each picture a file", async () => {
  using scratch = scratchFolder();
  await recordRaw(scratch, 2);
  const line = `develop in.raw ${FORMAT} -o all.yuv --metadata m%d.json --framestart 4`;
  assert.doesNotMatch((await succeed(scratch.folder, line)).stderr, /Ignoring/);
  assert.deepEqual(names(scratch.folder), ["all.yuv", "in.raw", "m4.json", "m5.json"]);
  assert.equal(JSON.parse(Deno.readTextFileSync(scratch.path("m5.json"))).Sequence, 1);
});
