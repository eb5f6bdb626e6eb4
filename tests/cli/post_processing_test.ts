import assert from "node:assert/strict";
import { BOARDS, onModel } from "../camera/isps/support.ts";
import { PLAIN_HDR, writeStages } from "../jobs/stages/support.ts";
import { jsonLines, refuse, succeed, TINY } from "../support/cli.ts";
import { run, scratchFolder, testNeeding } from "../support/needs.ts";

const STAGES = "--post-process-file stages.json";
const LOG = "--metadata m.jsonl --metadata-format jsonl";
/** An opaque box of 7, with letters of 250. */
const STAMP = { text: "HHHH", fg: 250, bg: 7, alpha: 1, scale: 4 };

Deno.test("hello and vid print what scripts wait for, without -o too", async () => {
  using scratch = scratchFolder();
  writeStages(scratch, { motion_detect: { verbose: 1, region_name: "door" }, hdr: PLAIN_HDR });
  const lores = "--lores-width 64 --lores-height 48";
  const flash = `--camera ${TINY},lux=400/1600@20 --shutter 10000 --gain 1 --awbgains 2,2`;
  for (const command of [`hello -t 1500`, `vid --codec yuv420 --width 160 --frames 45 ${LOG}`]) {
    const { stderr } = await succeed(scratch.folder, `${command} ${flash} ${STAGES} ${lores}`);
    assert.deepEqual(stderr.match(/^Motion.*/gm), [
      "Motion detected in region door",
      "Motion stopped in region door",
    ]);
    assert.match(stderr, /Ignoring the hdr stage/);
  }
  const results = jsonLines(scratch.path("m.jsonl")).map((line) => line["motion_detect.result"]);
  assert.match(results.map(Number).join(""), /^0+1{5}0+$/);
});

Deno.test("a still has its stages in every pixel format, at odd sizes too", async () => {
  using scratch = scratchFolder();
  writeStages(scratch, { motion_detect: {}, hdr: PLAIN_HDR, negate: {}, annotate_cv: STAMP });
  for (const [name, Samples, scale] of [["yuv", Uint8Array, 1], ["rgb48", Uint16Array, 257]]) {
    const line = `still --camera ${TINY} --width 161 --height 121`;
    await succeed(scratch.folder, `${line} -o plain.${name}`);
    await succeed(scratch.folder, `${line} ${STAGES} ${LOG} -o staged.${name}`);
    const [plain, staged] = ["plain", "staged"].map((stem) =>
      new Samples(Deno.readFileSync(scratch.path(`${stem}.${name}`)).buffer)
    );
    assert.ok(staged[0] === 7 * scale && staged.subarray(0, 4000).includes(250 * scale));
    const isNegative = (sample, at) =>
      at < plain.length / 4 || Math.abs(sample + staged[at] - 255 * scale) <= 1;
    assert.ok(plain.length === staged.length && plain.every(isNegative));
    assert.equal(jsonLines(scratch.path("m.jsonl"))[0]["motion_detect.result"], false);
  }
});

Deno.test("options without an effect are named, and those that cannot work are refused", async () => {
  using scratch = scratchFolder();
  const still = `still --camera ${TINY}`;
  const { stderr } = await succeed(scratch.folder, `${still} --lores-width 64 --lores-height 0`);
  assert.match(stderr, /Ignoring --lores-width: there is no --post-process-file/);
  await refuse(scratch.folder, `${still} ${STAGES}`, 1, /Cannot read the post-processing file/);
  writeStages(scratch, { hdr: PLAIN_HDR });
  await refuse(scratch.folder, `${still} ${STAGES} -o stages.json`, 2, /is an input/);
  await refuse(scratch.folder, `${still} ${STAGES} --hdr multi-exp`, 2, /hdr stage cannot go/);
});

for (const board of Object.keys(BOARDS)) {
  testNeeding(["ffmpeg"], `a ${board}'s encoder gets what was drawn in padded rows`, async () => {
    using scratch = scratchFolder();
    writeStages(scratch, { motion_detect: { frame_period: 2 }, sobel_cv: {}, annotate_cv: STAMP });
    const [width, height] = [208, 160];
    const { stderr } = await succeed(
      scratch.folder,
      `vid --isp hardware --mode 640:480 --width ${width} --height ${height} --framerate 15 ` +
        `--frames 12 --lores-width 32 --lores-height 24 ${STAGES} ${LOG} -o a.h264`,
      onModel(`board=${board}&sensors=ov5647`),
    );
    assert.doesNotMatch(stderr, /software/);
    const decode = ["-v", "error", "-i", scratch.path("a.h264"), "-f", "rawvideo", "-"];
    const { bytes } = await run("ffmpeg", decode);
    assert.equal(bytes.length, 12 * width * height * 1.5);
    for (let start = 0; start < bytes.length; start += width * height * 1.5) {
      const frame = bytes.subarray(start, start + width * height * 1.5);
      const isNear = (level) => (sample) => Math.abs(sample - level) < 12;
      // The stem of the first H must go straight down.
      const stem = frame.subarray(10 * width).findIndex(isNear(250));
      assert.ok(stem < 10 && [8, 12, 16].every((y) => frame[y * width + stem] > 200));
      assert.ok(frame.subarray(0, 40).every(isNear(7)));
      assert.ok(frame.subarray(width * height).every(isNear(128)));
    }
    assert.ok(jsonLines(scratch.path("m.jsonl")).every((line) => "motion_detect.result" in line));
  });
}
