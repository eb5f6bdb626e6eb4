import assert from "node:assert/strict";
import { join } from "node:path";
import { builtInStage, openCamera } from "../../../mod.ts";
import { assertNear, TINY } from "../../support/cli.ts";
import { ROOT, run, scratchFolder, testNeeding } from "../../support/needs.ts";
import { probe } from "../../support/video.ts";
import { PLAIN_HDR, writeStages } from "./support.ts";

const open = (more = "") => openCamera({ camera: TINY + more, onNotice() {} });
const isSame = (first, second) => first.every((value, at) => value === second[at]);

/** The main pictures of the first frames. `each` sees every frame before it is developed. */
async function picturesOf(options, count, each = () => {}) {
  await using camera = await open(",motion=1");
  await camera.start(options);
  const pictures = [];
  for await (const frame of camera.frames()) {
    each(frame, pictures.length);
    pictures.push((await frame.develop()).images[0].data);
    if (pictures.length === count) return pictures;
  }
}

Deno.test("text and inspecting leave nothing in later frames, or in their denoising", async () => {
  using scratch = scratchFolder();
  const file = writeStages(scratch, {
    "rpicam-apps": { lores: { width: 32, height: 64, par: true } },
    motion_detect: { frame_period: 3 },
  });
  const stamp = await builtInStage("annotate_cv", { text: "%frame", scale: 5 });
  const pictures = [{ width: 160, height: 60 }];
  const plain = await picturesOf({ pictures: [...pictures, { width: 32, height: 64 }] }, 12);
  const staged = await picturesOf({ pictures, postProcess: [file, stamp] }, 12, (_frame, at) => {
    if (at === 5) stamp.text = "";
  });
  assert.deepEqual(
    staged.map((picture, at) => isSame(picture, plain[at])),
    [...Array(6).fill(false), ...Array(6).fill(true)],
  );
});

Deno.test("a program's stage inspects the second picture in its period, and publishes", async () => {
  const own = {
    name: "own",
    framePeriod: 3,
    inspect: ({ width }, { metadata }) => Promise.resolve({ seen: [width, metadata.Sequence] }),
  };
  const seen = [];
  const options = { pictures: [{}, { width: 64 }], postProcess: [own] };
  await picturesOf(options, 5, ({ metadata }) => seen.push(metadata["own.seen"]));
  const [[, first]] = seen;
  assert.deepEqual(seen, [0, 0, 0, 3, 3].map((step) => [64, first + step]));
});

Deno.test("motion is an event and a key, in frames that nobody develops", async () => {
  for (const moves of [0, 1]) {
    await using camera = await open(`,motion=${moves}`);
    const motion = await builtInStage("motion_detect");
    const [changes, flagged] = [[], []];
    motion.onChange((isMoving, { metadata }) => changes.push([isMoving, metadata.Sequence]));
    await camera.start({ pictures: [{}, { width: 64 }], postProcess: [motion] });
    for await (const { metadata } of camera.frames()) {
      if (metadata["motion_detect.result"] !== false) flagged.push(metadata.Sequence);
      if (metadata.Sequence > 40) break;
    }
    assert.equal(flagged.length > 0, moves === 1);
    assert.deepEqual(changes[0], moves ? [true, flagged[0]] : undefined);
  }
});

Deno.test("a captured frame is drawn on once, however often it is developed", async () => {
  await using camera = await open();
  const adding = { name: "adding", draw: ({ data }) => void (data[0] = data[1] + 1, data[1]++) };
  await camera.start({ postProcess: [await builtInStage("motion_detect"), adding] });
  using frame = await camera.capture();
  const [first, second] = [await frame.encode("yuv420"), await frame.encode("yuv420")];
  assert.ok(first[0] === first[1] && isSame(first, second));
});

Deno.test("hdr merges consecutive frames for a capture, between the other stages", async () => {
  const noiseWith = async (num_frames) => {
    await using camera = await open(",scene=wall,lux=30,shading=0");
    const drawn = [];
    const noting = (name) => ({
      name,
      draw: (_picture, { metadata }) => void drawn.push([name, metadata.Sequence]),
    });
    const hdr = await builtInStage("hdr", { ...PLAIN_HDR, num_frames });
    await camera.start({ preset: "fast", postProcess: [noting("before"), hdr, noting("after")] });
    using frame = await camera.capture();
    const luma = (await frame.encode("yuv420")).subarray(0, 320 * 240);
    const first = frame.metadata.Sequence;
    assert.deepEqual(drawn, [["before", first], ["after", first]]);
    return Math.sqrt(luma.reduce((sum, level, at) => sum + (level - luma.at(at - 4)) ** 2, 0));
  };
  assertNear(await noiseWith(4) / await noiseWith(1), 0.5, 0.08);
});

Deno.test("a stage that fails gives no picture, and mistakes are named", async () => {
  await using camera = await open();
  const fail = () => assert.fail("out of ink");
  await camera.start({ postProcess: [{ name: "mask", draw: fail }] });
  await assert.rejects((await camera.capture()).develop(), /stage mask has failed: out of ink/);
  await camera.start({ postProcess: [{ name: "eye", inspect: fail }] });
  await assert.rejects(camera.capture(), /stage eye has failed/);
  await assert.rejects(camera.start({ postProcess: [{ name: "idle" }] }), /inspect or draw/);
  const negate = await builtInStage("negate");
  await assert.rejects(camera.start({ pictures: [], postProcess: [negate] }), /needs a picture/);
  await assert.rejects(builtInStage("sobel_cv", { size: 3 }), /did you mean "ksize"/);
});

testNeeding(["ffmpeg", "ffprobe"], "the example records, and hears of motion", async () => {
  using scratch = scratchFolder();
  const args = ["run", "-A", join(ROOT, "examples/motion_stamp.ts"), `${TINY},motion=1`];
  const { stdout, stderr } = await run(Deno.execPath(), args, { cwd: scratch.folder });
  assert.match(stdout, /Frame \d+: motion/, stderr);
  assert.equal((await probe(scratch.path("stamped.mp4"))).frames.length, 90);
});
