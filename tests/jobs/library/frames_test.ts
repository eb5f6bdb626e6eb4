// What a frame gives, and how long it lasts.

import assert from "node:assert/strict";
import { assertNear, succeed } from "../../support/cli.ts";
import { ROOT, run, scratchFolder } from "../../support/needs.ts";
import { libraryCamera, meanLuma } from "./support.ts";

/** Listing the differences between two pictures would take minutes. */
function assertSame(first, second) {
  assert.ok(first.length === second.length && first.every((value, at) => value === second[at]));
}

Deno.test("a captured frame is settled, and saves as each type that a name can stand for", async () => {
  using scratch = scratchFolder();
  await using camera = await libraryCamera({ pictures: [{ width: 160, format: "rgb24" }] });
  using frame = await camera.capture();
  assert.ok(frame.settled);
  const starts = { jpg: "ffd8", JPEG: "ffd8", png: "8950", bmp: "424d", dng: "4949" };
  for (const [extension, start] of Object.entries(starts)) {
    await frame.save(scratch.path(`a.${extension}`));
    assert.equal(Deno.readFileSync(scratch.path(`a.${extension}`)).subarray(0, 2).toHex(), start);
  }
  assertSame(await frame.encode("dng"), Deno.readFileSync(scratch.path("a.dng")));
  assertSame(await frame.encode("rgb"), (await frame.develop()).images[0].data);
  const sizes = await Promise.all(
    [20, 95].map(async (quality) => (await frame.encode("jpg", { quality })).length),
  );
  assert.ok(sizes[0] < sizes[1]);
  const tagged = await frame.encode("jpg", { exif: ["IFD0.Artist=A. Rig"] });
  assert.ok(new TextDecoder("latin1").decode(tagged).includes("A. Rig"));
  await assert.rejects(frame.save(scratch.path("a.webp")), {
    kind: "usage",
    message: /End its name in/,
  });
  await assert.rejects(frame.save(scratch.path("none", "a.jpg")), { kind: "output" });
  await frame.encode("png", { quality: 50 });
  assert.match(camera.notices.at(-1), /Saving as png ignores quality/);
});

Deno.test("raw samples are those of the DNG, with their black level at their own scale", async () => {
  using scratch = scratchFolder();
  await using camera = await libraryCamera({ pictures: [] });
  using frame = await camera.capture();
  const raw = await frame.rawSamples();
  assert.deepEqual([raw.width, raw.height, raw.samples.length], [320, 240, 76_800]);
  assert.deepEqual(raw.blackLevels, Array(4).fill(4096 >> (16 - raw.bitDepth)));
  await assert.rejects(frame.encode("jpg"), { kind: "usage", message: /without pictures/ });
  await frame.save(scratch.path("a.dng"), { compress: true });
  await using file = await libraryCamera({}, { camera: scratch.path("a.dng") });
  assertSame((await (await file.capture()).rawSamples()).samples, raw.samples);
  await assert.rejects(file.capture(), { kind: "usage", message: /has no more frames/ });
  await succeed(scratch.folder, "develop a.dng -o a.jpg");
});

Deno.test("metadata turns into JSON with every digit, and keeps its types", async () => {
  await using camera = await libraryCamera();
  const { metadata } = await camera.capture();
  assert.equal(typeof metadata.FrameWallClock, "bigint");
  assert.ok(JSON.stringify({ metadata }).includes(`"FrameWallClock":${metadata.FrameWallClock},`));
  assert.ok(!Object.keys(metadata).includes("toJSON"));
});

Deno.test("pictures are the caller's: never overwritten, never used up, and fit for a Blob", async () => {
  await using camera = await libraryCamera();
  const kept = [];
  for await (const frame of camera.frames()) {
    const { images: [image] } = await frame.develop();
    if (kept.push({ image, mean: meanLuma(image) }) === 100) break;
  }
  assert.ok(
    kept.every(({ image, mean }) => meanLuma(image) === mean) && kept[0].mean < kept[99].mean / 2,
  );
  assert.equal((await crypto.subtle.digest("SHA-256", kept[0].image.data)).byteLength, 32);
});

Deno.test("captured frames can be kept in any number, and developed in any order", async () => {
  await using camera = await libraryCamera({ bufferCount: 2 });
  const frames = [];
  for (const ExposureValue of [-2, -1, 0, 1, 0]) {
    camera.setControls({ ExposureValue });
    frames.push(await camera.capture());
  }
  const means = await Promise.all(
    frames.toReversed().map(async (frame) => meanLuma((await frame.develop()).images[0])),
  );
  means.reverse();
  assert.ok(
    means[0] < means[1] - 15 && means[1] < means[2] - 15 && means[2] < means[3] - 15,
    `${means}`,
  );
  assertNear(means[4], means[2], 4);
  await camera.start();
  await assert.rejects(frames[0].develop(), { kind: "usage", message: /started again/ });
  assert.ok((await frames[0].encode("dng")).length > 76_800);
});

Deno.test("a region that is set while streaming shows from the next frame, at the same size", async () => {
  const roi = { x: 0.5, y: 0.25, width: 0.25, height: 0.25 };
  const pictures = [{ width: 160, height: 120 }];
  await using moved = await libraryCamera({ pictures, mode: { width: 320, height: 240 } });
  await using fixed = await libraryCamera({ pictures, mode: { width: 320, height: 240 }, roi });
  for (const camera of [moved, fixed]) await camera.capture();
  moved.setRoi(roi);
  const [first, second] = [await moved.capture(), await fixed.capture()];
  assert.equal(first.metadata.ScalerCrop, "(160, 60)/80x60");
  assertSame(await first.encode("yuv420"), await second.encode("yuv420"));
  fixed.setRoi();
  assert.equal((await fixed.capture()).metadata.ScalerCrop, "(0, 0)/320x240");
  assert.throws(() => moved.setRoi({ ...roi, x: 0.9 }), { kind: "usage" });
});

Deno.test("an HDR capture is merged from the frames before it", async () => {
  const clipped = async (controls) => {
    await using camera = await libraryCamera({ controls }, {
      camera: "sim:width=320,height=240,paced=0,scene=lights",
    });
    using frame = await camera.capture();
    const [first, again] = [await frame.encode("yuv420"), await frame.encode("yuv420")];
    assertSame(first, again);
    return [
      frame.metadata.HdrMode,
      first.subarray(0, 76_800).filter((level) => level > 250).length,
    ];
  };
  const [plain, merged] = [await clipped({}), await clipped({ HdrMode: "MultiExposure" })];
  assert.deepEqual([plain[0], merged[0]], [0, 2]);
  assert.ok(merged[1] < plain[1], `${merged} ${plain}`);
});

Deno.test("controls that are set before the start hold from the first frame", async () => {
  await using camera = await libraryCamera(null);
  const id = camera.setControls({ AeEnable: false, ExposureTime: 1480, AnalogueGain: 4 });
  assert.throws(() => camera.setControls({ Exposure: 1 }), { kind: "usage" });
  await assert.rejects(camera.capture(), { kind: "usage", message: /not been started/ });
  await camera.start({ pictures: [], controls: { AnalogueGain: 2 } });
  const { value: { metadata } } = await camera.frames().next();
  assert.deepEqual([metadata.ExposureTime, metadata.AnalogueGain, metadata.RequestId], [
    1480,
    2,
    id,
  ]);
});

Deno.test("options that nothing reads are named, on stderr unless the program takes notices", async () => {
  await using camera = await libraryCamera({
    size: [64, 48],
    framerate: 5,
    pictures: [{ widht: 64 }],
  }, { tuning: "a" });
  const said = camera.notices.join("\n");
  for (
    const text of [
      "openCamera ignores tuning.",
      "start ignores size, framerate.",
      "picture ignores widht",
    ]
  ) {
    assert.ok(said.includes(text), said);
  }
  const program = `import { openCamera } from "./mod.ts";
    await using camera = await openCamera({ camera: "sim:width=64,height=48,paced=0" });
    await camera.start({ pictures: [] });
    camera.setControls({ ExposureTime: 1000 });
    await camera.capture();`;
  const { stdout, stderr } = await run(Deno.execPath(), ["eval", program], { cwd: ROOT });
  assert.equal(stdout, "");
  assert.match(stderr, /^camtool: .*ExposureTime/m);
});
