import assert from "node:assert/strict";
import { concatenate } from "../../../formats/bytes.ts";
import { openDng } from "../../../formats/dng/read.ts";
import { frameBytes } from "../../../formats/raw_format.ts";
import { openStoredFrames } from "../../../sources/files/open.ts";
import { seeded } from "../../formats/pictures.ts";
import { succeed, TINY } from "../../support/cli.ts";
import { REFERENCE, ROOT, scratchFolder, testNeeding } from "../../support/needs.ts";
import { remarksOn, SCENES, shoot, store } from "./frames.ts";

const FIXTURES = `${ROOT}/tests/fixtures/raw`;
const suggestion = (remarks) => /--raw-format (\S+)$/.exec(remarks)?.[1];

Deno.test("compressed frames are expanded as they are read, and -r saves those samples", async () => {
  const expected = Deno.readFileSync(`${FIXTURES}/pisp-comp1.expected.raw`);
  using scratch = scratchFolder();
  const input = [`${FIXTURES}/pisp-comp1.raw`, "--raw-format", "BGGR_PISP_COMP1:200x64:256"];
  const { stderr } = await succeed(scratch.folder, ["develop", ...input, "-r", "-o", "a.png"]);
  assert.doesNotMatch(stderr, /--raw-format/);
  const frame = new Uint8Array(expected.length);
  await (await openDng(scratch.path("a.dng"))).decodeInto(frame);
  assert.deepEqual(frame, expected);
});

Deno.test("padded rows that happen to divide, and compressed frames read as bytes, are named", async () => {
  const cases = [
    ["padded-rows.raw", "SBGGR10_CSI2P:96x64", "SBGGR10_CSI2P:96x64:128"],
    ["pisp-comp1.raw", "SBGGR8:200x64:256", "BGGR_PISP_COMP1:200x64:256"],
  ];
  for (const [name, wrong, right] of cases) {
    assert.equal(suggestion(await remarksOn(`${FIXTURES}/${name}`, wrong)), right);
    assert.equal(await remarksOn(`${FIXTURES}/${name}`, right), "");
  }
});

Deno.test("each kind of wrong layout is answered with the right one", async (test) => {
  using scratch = scratchFolder();
  const random = seeded(1);
  const cases = [
    ["SBGGR10_CSI2P:328x240:416", "SBGGR10_CSI2P:328x240", { frames: 205 }],
    ["SBGGR16:336x240:704", "SBGGR16:336x240", { frames: 21, pad: () => random(256) }],
    ["SBGGR16:336x240:704", "SBGGR16:336x240", { frames: 21, scene: "flat" }],
    ["SBGGR16:336x240:704", "SBGGR16:336x240", { frames: 21, scene: "dark" }],
    ["SBGGR16:336x240:704", "SBGGR16:352x240"],
    ["BGGR_PISP_COMP1:320x240:320", "SBGGR8:320x240"],
    ["BGGR_PISP_COMP1:320x240:320", "SBGGR8:320x240", { scene: "dark" }],
    ["BGGR_PISP_COMP1:320x240:320", "SBGGR16:320x240", { frames: 2 }],
    ["BGGR_PISP_COMP1:320x240:320", "SBGGR10_CSI2P:320x240", { frames: 5 }],
    ["SBGGR8:320x240:320", "BGGR_PISP_COMP1:320x240"],
    ["SBGGR16:320x240:640", "BGGR_PISP_COMP1:320x240"],
    ["SBGGR8:320x240:320", "SBGGR16:320x240", { frames: 2 }],
    ["SBGGR10:320x240:640", "SBGGR8:320x240"],
    ["SBGGR10_CSI2P:320x240:400", "SBGGR10:320x240", { frames: 8 }],
    ["SBGGR10_CSI2P:320x240:400", "SBGGR12_CSI2P:320x240", { frames: 6 }],
    ["SBGGR12_CSI2P:320x240:480", "SBGGR10_CSI2P:320x240", { frames: 5 }],
    ["SBGGR10:320x240:640", "SBGGR10_CSI2P:320x240", { frames: 5 }],
    ["SBGGR10:320x240:640", "SBGGR12:320x240"],
    ["SBGGR12:320x240:640", "SBGGR16:320x240"],
    ["SBGGR12:320x240:640", "SBGGR10:320x240"],
    ["SBGGR16:320x240:640", "SBGGR10:320x240"],
    ["SBGGR10:320x240:640", "SBGGR10:240x320"],
    ["SBGGR10:320x240:640", "SBGGR10:256x240"],
    ["SBGGR10:320x240:640", "SBGGR10:160x120"],
    ["SBGGR10:320x240:640", "SBGGR10:640x480", { frames: 4 }],
    ["R8:320x240:320", "R8:256x240", { frames: 4 }],
  ];
  for (const [right, wrong, { frames = 1, scene = "patches", pad } = {}] of cases) {
    await test.step(`${scene}: ${right} as ${wrong}`, async () => {
      const frame = store(shoot(SCENES[scene], Number(/:(\d+)x/.exec(right)[1]), 240), right, pad);
      Deno.writeFileSync(scratch.path("a.raw"), concatenate(Array(frames).fill(frame)));
      assert.equal(suggestion(await remarksOn(scratch.path("a.raw"), wrong)), right);
    });
  }
});

Deno.test("big-endian words are named", async () => {
  using scratch = scratchFolder();
  const frame = store(shoot(SCENES.patches, 320, 240), "SBGGR12:320x240");
  Deno.writeFileSync(scratch.path("a.raw"), frame.map((_, at) => frame[at ^ 1]));
  for (const depth of [12, 16]) {
    assert.match(await remarksOn(scratch.path("a.raw"), `SBGGR${depth}:320x240`), /big-endian/);
  }
});

Deno.test("dark, flat, clipped, noisy and striped frames raise no alarm", async () => {
  using scratch = scratchFolder();
  const formats = [
    ...["SBGGR8:328x120", "SBGGR10:328x120:704", "SBGGR16:328x120", "SBGGR10_CSI2P:328x120"],
    ...["SBGGR12_CSI2P:328x120:512", "BGGR_PISP_COMP1:328x120"],
  ];
  for (const [index, [name, scene]] of Object.entries(SCENES).entries()) {
    const samples = shoot(scene, 328, 120);
    // The many kinds of stripes take turns among the formats.
    for (const format of /every/.test(name) ? [formats[index % 5], formats[5]] : formats) {
      Deno.writeFileSync(scratch.path("a.raw"), concatenate(Array(6).fill(store(samples, format))));
      assert.equal(await remarksOn(scratch.path("a.raw"), format), "", `${name}, ${format}`);
    }
  }
});

Deno.test("the simulator's frames raise no alarm", async () => {
  using scratch = scratchFolder();
  for (const options of ["", ",lux=0.5", ",bits=12,lux=100000 --shutter 30ms"]) {
    const { stderr } = await succeed(
      scratch.folder,
      `raw --camera ${TINY}${options} --frames 4 -o a.raw`,
    );
    const format = /Raw format: (\S+)/.exec(stderr)[1];
    assert.equal(await remarksOn(scratch.path("a.raw"), format), "", options);
  }
});

testNeeding(["reference"], "real raw files raise no alarm", async () => {
  const files = {
    "chart_1920x1080_BGGR_mipi10p.raw": "SBGGR10_CSI2P:1920x1080",
    "infinite-isp/Black_1920x1080_12bit_BGGR.raw": "SBGGR12:1920x1080",
    "infinite-isp/ColorChecker_1920x1080_12bit_BGGR.raw": "SBGGR12:1920x1080",
    "infinite-isp/Indoor1_2592x1536_8bit_GRBG.raw": "SGRBG8:2592x1536",
    "infinite-isp/Outdoor1_2592x1536_8bit_GRBG.raw": "SGRBG8:2592x1536",
    "infinite-isp/Outdoor2_2592x1536_8bit_GRBG.raw": "SGRBG8:2592x1536",
    "openisp_1920x1080_10bit_RGGB.raw": "SRGGB10:1920x1080",
    "rose_768x512_14bit_RGGB.raw": "SRGGB14:768x512",
  };
  for (const [name, format] of Object.entries(files)) {
    assert.equal(await remarksOn(`${REFERENCE}/images/bayer/${name}`, format), "");
  }
});

Deno.test("any bytes in any format are read, or refused as bad input", async () => {
  using scratch = scratchFolder();
  const random = seeded(3);
  const names = [
    "R8",
    "SRGGB10",
    "SRGGB16",
    "R10_CSI2P",
    "R12_CSI2P",
    "R14_CSI2P",
    "MONO_PISP_COMP1",
  ];
  let readCount = 0;
  for (let round = 0; round < 400; round++) {
    const [width, height] = [2 + random(2 ** (1 + random(8))), 2 + random(40)];
    const stride = 2 * width + 8 + random(9);
    const length = random(4) ? stride * height * (1 + random(3)) : random(2 ** random(16));
    const top = 2 ** random(9);
    Deno.writeFileSync(scratch.path("a.raw"), new Uint8Array(length).map(() => random(top)));
    const format = `${names[random(names.length)]}:${width}x${height}:${stride}`;
    try {
      const frames = await openStoredFrames(scratch.path("a.raw"), format, () => {});
      await frames.read(frames.count - 1, new Uint8Array(frameBytes(frames.format)));
      readCount++;
    } catch (error) {
      assert.equal(error.kind, "input", `${format}: ${error.stack}`);
      assert.doesNotMatch(error.message, /NaN|undefined|Infinity/);
    }
  }
  assert.ok(readCount > 200, `${readCount}`);
});
