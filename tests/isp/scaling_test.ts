import assert from "node:assert/strict";
import { tapsFor } from "../../isp/software/output/filters.ts";
import {
  assertNear,
  developOnce,
  mosaic,
  openIsp,
  pixelOf,
  rawFormat,
  rms,
  seeded,
} from "./support.ts";

const PRESETS = ["fast", "video", "best"];

/** The scaling kernels in plain arithmetic, on one colour of a full-size picture. */
function plainScale(picture, preset, crop, size, colour) {
  const weigh = ({ first, weights }, at) =>
    Math.min(
      65535,
      Math.max(0, weights.reduce((sum, weight, tap) => sum + weight * at(first + tap), 0) / 16384),
    );
  const columns = tapsFor(preset, crop.width, size.width);
  return tapsFor(preset, crop.height, size.height).flatMap((line) =>
    columns.map((column) =>
      weigh(column, (x) => weigh(line, (y) => pixelOf(picture, crop.x + x, crop.y + y)[colour]))
    )
  );
}

Deno.test("scaling down and up equals the plain weighted sums, mirrored or not", async () => {
  const format = rawFormat(70, 44, { order: "GRBG" });
  const random = seeded(3);
  const samples = mosaic(format, () => 65535 * random());
  const crop = { x: 3, y: 1, width: 65, height: 41 };
  const sizes = [[33, 17], [90, 50], [65, 20], [5, 3], [1, 1]].map(([width, height]) => ({
    width,
    height,
  }));
  for (const preset of PRESETS) {
    const outputs = sizes.map((size, at) => ({
      ...size,
      crop,
      hflip: at % 2 > 0,
      vflip: at % 2 > 0,
    }));
    using isp = await openIsp(format, { preset, outputs: [{}, ...outputs] });
    const [full, ...scaled] = await isp.develop(samples);
    scaled.forEach(({ values }, at) => {
      for (const colour of [0, 1, 2]) {
        const expected = plainScale(full, preset, crop, sizes[at], colour);
        const actual = values.filter((_, index) => index % 3 === colour);
        assertNear(at % 2 ? actual.reverse() : actual, expected, 6, `${preset} ${at}`);
      }
    });
  }
});

Deno.test("shrinking keeps a ramp in place and turns fine stripes grey", async () => {
  const format = rawFormat(400, 120, { order: "MONO" });
  const ramp = (x, y) => 15000 + 60 * x + 80 * y;
  const samples = mosaic(
    format,
    (x, y) => ramp(x, y) + 10000 * Math.sin(2.2 * x) * Math.sin(2.4 * y),
  );
  for (const preset of PRESETS) {
    const picture = await developOnce(format, samples, {}, {
      preset,
      outputs: [{ width: 100, height: 40 }],
    });
    const error = (x, y) => pixelOf(picture, x, y)[1] - ramp(4 * x + 1.5, 3 * y + 1);
    assert.ok(rms({ x: 3, y: 3, width: 94, height: 34 }, error) < 25, preset);
  }
});

Deno.test("a tiny second output changes neither itself nor the main picture", async () => {
  const format = rawFormat(64, 700);
  const random = seeded(4);
  const samples = mosaic(format, (_, y) => 20000 * random() + 50 * y);
  const outputs = [{ format: "yuv420" }, { format: "rgb24", width: 4, height: 6, vflip: true }];
  using isp = await openIsp(format, { outputs, threads: 2 });
  const together = await isp.develop(samples);
  for (const [at, output] of outputs.entries()) {
    assert.deepEqual(together[at], await developOnce(format, samples, {}, { outputs: [output] }));
  }
});
