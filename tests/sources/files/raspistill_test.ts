import assert from "node:assert/strict";
import { concatenate, utf8, viewOf } from "../../../formats/bytes.ts";
import { kindOfFile } from "../../../formats/file_kinds.ts";
import { frameBytes } from "../../../formats/raw_format.ts";
import { unpackRaw } from "../../../formats/raw_samples.ts";
import { openStoredFrames } from "../../../sources/files/open.ts";
import { buildDng, text } from "../../formats/dng/builder.ts";
import { seeded } from "../../formats/pictures.ts";
import { refuse, succeed, TINY } from "../../support/cli.ts";
import { scratchFolder } from "../../support/needs.ts";
import { SCENES, shoot, store } from "./frames.ts";

const NOTE = "ev=-1 mlux=-1 exp=20000 ag=512 focus=255 gain_r=1.636 gain_b=2.000 greenness=0 " +
  "ccm=6144,-2048,0,-1024,5120,0,0,-4096,8192,0,0,0 md=0";

/** A JPEG's headers with EXIF, and a scan that happens to hold the raw header's four letters. */
function jpegFrom(model) {
  const exif = { 37500: ["undefined", [...utf8(NOTE)]], 34855: ["short", [100]] };
  const tiff = buildDng({ width: 2, height: 2, bigEndian: true, main: { 272: text(model) }, exif });
  const length = tiff.length + 8;
  return concatenate([
    Uint8Array.of(255, 0xd8, 255, 0xe1, length >> 8, length & 255, ...utf8("Exif\0\0")),
    tiff,
    Uint8Array.of(255, 0xda, 0, 2, ...utf8("BRCM"), ...Array(300).fill(77), 255, 0xd9),
  ]);
}

function rawBlock({ width, height, order = 2, depth = 3, padding = 0 }, rows) {
  const header = new Uint8Array(32768);
  header.set(utf8("BRCMo"));
  [width, height, padding].forEach((value, at) =>
    viewOf(header).setUint16(0xd0 + 2 * at, value, true)
  );
  header.set([33, 0, order, depth], 0xf2);
  return concatenate([header, rows]);
}

const SMALL = { width: 96, height: 64, padding: 16 };
const smallSamples = shoot(SCENES.patches, 96, 64);
const smallRaw = rawBlock(SMALL, store(smallSamples, "SBGGR10_CSI2P:96x64:160"));

Deno.test("each sensor's appended frame has the layout that other readers assume", async () => {
  using scratch = scratchFolder();
  // PiDNG and picamera find these frames by their sizes: the block's bytes, its rows and stride.
  const sensors = [
    [
      "RP_OV5647",
      "ov5647",
      { width: 2592, height: 1944, order: 1 },
      6404096,
      1952,
      3264,
      "GBRG",
      10,
    ],
    [
      "RP_imx219",
      "imx219",
      { width: 3280, height: 2464, order: 2 },
      10270208,
      2480,
      4128,
      "BGGR",
      10,
    ],
    [
      "RP_testc",
      "imx477",
      { width: 4056, height: 3040, order: 0, depth: 4 },
      18711040,
      3056,
      6112,
      "RGGB",
      12,
    ],
  ];
  for (const [name, model, header, blockBytes, rows, strideBytes, order, bitDepth] of sensors) {
    const block = rawBlock(header, new Uint8Array(rows * strideBytes));
    assert.equal(block.length, blockBytes);
    Deno.writeFileSync(scratch.path("a.jpg"), concatenate([jpegFrom(name), block]));
    const frames = await openStoredFrames(scratch.path("a.jpg"), undefined, assert.fail);
    const { width, height } = header;
    assert.deepEqual(frames.format, {
      width,
      height,
      strideBytes,
      order,
      bitDepth,
      packing: "csi2",
    });
    assert.equal(frames.model, model);
    assert.equal(frames.description.blackLevels[0], model === "ov5647" ? 1024 : 4096);
  }
});

Deno.test("the samples, exposure and colour of an appended frame are read", async () => {
  using scratch = scratchFolder();
  const read = async (parts) => {
    Deno.writeFileSync(scratch.path("a.jpg"), concatenate(parts));
    const frames = await openStoredFrames(scratch.path("a.jpg"), undefined, assert.fail);
    const frame = new Uint8Array(frameBytes(frames.format));
    await frames.read(0, frame);
    assert.deepEqual(unpackRaw(frames.format, frame), smallSamples.map((sample) => sample >> 6));
    return frames;
  };
  assert.deepEqual((await read([smallRaw])).description, {});
  const { shot, description } = await read([jpegFrom("RP_imx219"), utf8("@"), smallRaw]);
  assert.deepEqual([shot.exposureUs, shot.analogueGain], [20000, 2]);
  assert.deepEqual(description.asShot, {
    gains: { r: 1.636, g: 1, b: 2 },
    ccm: [1.5, -0.5, 0, -0.25, 1.25, 0, 0, -1, 2],
  });
  const { stdout } = await succeed(scratch.folder, "develop a.jpg -o a.png --metadata -");
  assert.deepEqual(JSON.parse(stdout).ColourGains, [1.636, 2]);
  Deno.truncateSync(scratch.path("a.jpg"), 40_000);
  await refuse(scratch.folder, "develop a.jpg -o a.png", 1, /a\.jpg is cut short/);
});

Deno.test("finished pictures are named, with or without --raw-format", async () => {
  using scratch = scratchFolder();
  for (
    const [name, kind] of [["a.jpg", /a JPEG.*raspistill/], ["a.png", /a PNG/], ["a.bmp", /a BMP/]]
  ) {
    await succeed(scratch.folder, `still --camera ${TINY} --immediate -o ${name}`);
    await refuse(scratch.folder, `develop ${name} -o b.png`, 1, kind);
    await assert.rejects(openStoredFrames(scratch.path(name), "R8:2x2", assert.fail), {
      message: kind,
    });
  }
});

Deno.test("bright raw bytes that begin as a JPEG does are not taken for one", () => {
  const row = (...bytes) => Uint8Array.from({ length: 16 }, (_, at) => bytes[at % bytes.length]);
  assert.equal(kindOfFile(row(0xff, 0xd8, 0xff, 0xe0)), undefined);
  assert.equal(kindOfFile(row(0xff, 0xd8, 0xff, 0xdb)), undefined);
  assert.equal(kindOfFile(row(...utf8("BM"))), undefined);
  assert.equal(kindOfFile(utf8("P5\n640 480\n255\n")), "a Netpbm picture");
});

Deno.test("mangled headers open within the file's size, or give a one-line input error", async () => {
  using scratch = scratchFolder();
  const jpeg = jpegFrom("RP_imx219");
  const original = concatenate([jpeg, smallRaw]);
  const random = seeded(4);
  const outcomes = { opened: 0, refused: 0 };
  for (let round = 0; round < 800; round++) {
    const file = original.slice();
    for (let left = 1 + random(4); left > 0; left--) {
      const at = random(2) ? 12 + random(jpeg.length - 300) : jpeg.length + 0xcf + random(40);
      file[at] = [0, 255, random(256)][random(3)];
    }
    Deno.writeFileSync(
      scratch.path("a.jpg"),
      random(10) ? file : file.subarray(0, 16 + random(file.length)),
    );
    try {
      const frames = await openStoredFrames(scratch.path("a.jpg"), undefined, assert.fail);
      assert.ok(frameBytes(frames.format) < file.length);
      assert.doesNotMatch(JSON.stringify([frames.description, frames.shot]), /null/);
      await frames.read(0, new Uint8Array(frameBytes(frames.format)));
      outcomes.opened++;
    } catch (error) {
      assert.equal(error.kind, "input", `round ${round}: ${error.stack}`);
      assert.match(error.message, /^.*a\.jpg.*$/);
      outcomes.refused++;
    }
  }
  assert.ok(outcomes.opened > 100 && outcomes.refused > 100, JSON.stringify(outcomes));
});
