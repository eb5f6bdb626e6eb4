import assert from "node:assert/strict";
import { mosaic, openIsp, rawFormat } from "./support.ts";

/** The planes of a picture, each as `{ width, height, channels, values }`. */
function planesOf({ format, width, height, values }) {
  if (format !== "yuv420") return [{ width, height, channels: 3, values }];
  const chroma = { width: Math.ceil(width / 2), height: Math.ceil(height / 2), channels: 1 };
  const [u, count] = [width * height, chroma.width * chroma.height];
  return [
    { width, height, channels: 1, values: values.subarray(0, u) },
    { ...chroma, values: values.subarray(u, u + count) },
    { ...chroma, values: values.subarray(u + count) },
  ];
}

function assertTransposed(turned, flat, label) {
  const turnedPlanes = planesOf(turned);
  for (const [at, { width, height, channels, values }] of planesOf(flat).entries()) {
    const wrong = values.findIndex((value, index) => {
      const pixel = Math.floor(index / channels);
      const [x, y] = [pixel % width, Math.floor(pixel / width)];
      return value !== turnedPlanes[at].values[(x * height + y) * channels + index % channels];
    });
    assert.equal(wrong, -1, `${label}, plane ${at}`);
  }
}

const speckles = (x, y) => (x * 7919 + y * 104_729 + x * y * 31) % 60_000;

for (const format of ["yuv420", "rgb24", "rgb48"]) {
  Deno.test(`${format}: a transposed picture has the same pixels, on any number of threads`, async () => {
    const input = rawFormat(76, 300);
    // Whole and ragged blocks, several strips, less than one block, and scaling.
    const shapes = [[64, 288], [75, 299], [70, 134], [5, 3], [40, 7], [76, 300, 51, 170]];
    const cases = shapes.flatMap((
      [cropWidth, cropHeight, width = cropWidth, height = cropHeight],
    ) =>
      [0, 1, 2, 3].map((flips) => ({
        ...{ format, width, height, hflip: Boolean(flips & 1), vflip: Boolean(flips & 2) },
        crop: { x: 76 - cropWidth, y: 300 - cropHeight, width: cropWidth, height: cropHeight },
      }))
    );
    const turned = cases.map((one) => ({
      ...one,
      width: one.height,
      height: one.width,
      transpose: true,
    }));
    const samples = mosaic(input, speckles);
    using flatIsp = await openIsp(input, { outputs: cases });
    const expected = await flatIsp.develop(samples);
    for (const threads of [1, 3]) {
      using isp = await openIsp(input, { outputs: turned, threads });
      for (const [at, picture] of (await isp.develop(samples)).entries()) {
        assertTransposed(picture, expected[at], `${threads} threads, ${JSON.stringify(cases[at])}`);
      }
    }
  });
}

Deno.test("the widest lines of 16-bit RGB fit the strip", async () => {
  const input = rawFormat(16_384, 36);
  using isp = await openIsp(input, { outputs: [{ transpose: true }, {}] });
  const [turned, flat] = await isp.develop(mosaic(input, speckles));
  assertTransposed(turned, flat, "16384x36");
});
