import assert from "node:assert/strict";
import { claimBands } from "../../isp/software/threads/claim_bands.ts";
import { busyFrame, fullParams } from "./full_params.ts";
import { assertNear, mosaic, openIsp, pixelOf, rawFormat, seeded, storeRaw } from "./support.ts";

const PRESETS = ["fast", "video", "best"];

async function lastPictures(format, configuration, frames = 5) {
  using isp = await openIsp(format, configuration);
  let pictures;
  for (let frame = 0; frame < frames; frame++) {
    pictures = await isp.develop(busyFrame(format, frame), fullParams(frame));
  }
  return pictures;
}

for (const preset of PRESETS) {
  // One thread makes a frame without any break, so this also shows that bands leave no seams.
  Deno.test(`${preset}: every stage gives the same bytes on any number of threads`, async () => {
    const format = rawFormat(101, 203, { order: "GBRG", bitDepth: 10, packing: "csi2" });
    const layouts = [
      [{ format: "yuv420", transpose: true }, {
        format: "rgb24",
        width: 31,
        height: 45,
        vflip: true,
      }],
      [{ crop: { x: 5, y: 3, width: 70, height: 40 } }, {
        crop: { x: 30, y: 150, width: 33, height: 51 },
      }],
    ];
    for (const [layout, outputs] of layouts.entries()) {
      const alone = await lastPictures(format, {
        preset,
        outputs,
        usesCallingThread: layout === 1,
      });
      for (const threads of layout ? [3] : [2, 5]) {
        const shared = await lastPictures(format, { preset, outputs, threads });
        shared.forEach(({ values }, at) =>
          assertNear(values, alone[at].values, 0, `${threads} threads`)
        );
      }
    }
  });

  Deno.test(`${preset}: a flat field stays flat to its corners at awkward sizes`, async () => {
    for (
      const [width, height, order] of [[2, 2, "BGGR"], [3, 5, "GRBG"], [17, 2, "MONO"], [
        33,
        19,
        "GBRG",
      ]]
    ) {
      const format = rawFormat(width, height, { order, bitDepth: 12, packing: "csi2" });
      using isp = await openIsp(format, { preset });
      for (let frame = 0; frame < 3; frame++) {
        const params = {
          ...fullParams(frame),
          shading: undefined,
          blackLevels: [4096, 4096, 4096, 4096],
        };
        const [picture] = await isp.develop(
          mosaic(format, (_x, _y, colour) => 16000 + 3200 * colour),
          params,
        );
        const first = pixelOf(picture, 0, 0);
        assert.ok(Math.min(...first) > 20000);
        assertNear(
          picture.values,
          picture.values.map((_, at) => first[at % 3]),
          30,
          `${width}x${height}`,
        );
      }
    }
  });

  Deno.test(`${preset}: a crop is exactly that part of the whole picture`, async () => {
    const format = rawFormat(260, 60, { order: "GRBG" });
    const crop = { x: 101, y: 21, width: 48, height: 18 };
    const params = { ...fullParams(0), tonemap: undefined };
    using whole = await openIsp(format, { preset }),
      part = await openIsp(format, { preset, outputs: [{ crop }] });
    const [[full], [cropped]] = [
      await whole.develop(busyFrame(format, 0), params),
      await part.develop(busyFrame(format, 0), params),
    ];
    const expected = cropped.values.map((_, at) =>
      pixelOf(full, crop.x + Math.floor(at / 3) % 48, crop.y + Math.floor(at / 144))[at % 3]
    );
    assertNear(cropped.values, expected, 0);
  });

  Deno.test(`${preset}: the widest frame and settings that change from frame to frame fit the scratch`, async () => {
    const format = rawFormat(32768, 2, { bitDepth: 8 });
    const outputs = [{ hflip: true }, { width: 20000, height: 3, format: "yuv420" }];
    using isp = await openIsp(format, { preset, outputs });
    const samples = mosaic(format, () => 20000);
    for (const highQuality of [false, true]) {
      const params = {
        ...fullParams(0),
        shading: undefined,
        colourDenoise: { threshold: 500, strength: 1, highQuality },
      };
      const [picture] = await isp.develop(samples, params);
      assertNear(pixelOf(picture, 0, 0), pixelOf(picture, 32766, 0), 0);
    }
  });
}

Deno.test("HDR with distant crops gives the same bytes when a stage begins to read further", async () => {
  const format = rawFormat(32, 600, { bitDepth: 12 });
  const outputs = [10, 560].map((y) => ({ crop: { x: 0, y, width: 32, height: 20 } }));
  using alone = await openIsp(format, { preset: "video", outputs });
  using shared = await openIsp(format, { preset: "video", outputs, threads: 3 });
  for (let frame = 0; frame < 12; frame++) {
    const samples = busyFrame(format, frame);
    const params = {
      ...fullParams(frame),
      temporalDenoise: undefined,
      ...frame % 2 === 0 && { colourDenoise: undefined, tonemap: undefined },
    };
    const expected = await alone.develop(samples, params);
    for (const [at, { values }] of (await shared.develop(samples, params)).entries()) {
      assertNear(values, expected[at].values, 0, `frame ${frame}`);
    }
  }
});

Deno.test("every band is claimed once, in whatever order the threads run", () => {
  const random = seeded(1);
  for (let trial = 0; trial < 300; trial++) {
    const claims = new Int32Array(1 + Math.floor(40 * random()));
    const count = 1 + Math.floor(Math.min(claims.length, 8) * random());
    const threads = Array.from(
      { length: count },
      (_, thread) => claimBands(claims, thread, count, trial % 5, () => random() < trial % 3 / 2),
    );
    const made = [];
    while (threads.length) {
      const at = Math.floor(threads.length * random() ** 3);
      const { done, value } = threads[at].next();
      if (done) threads.splice(at, 1);
      else made.push(value);
    }
    assert.deepEqual(made.sort((a, b) => a - b), [...claims.keys()]);
  }
});

// Tall, so that a thread can be far into one frame while another is still in the frame before.
Deno.test("frames that overlap in the ISP give the same bytes as frames made one by one", async () => {
  const format = rawFormat(32, 1600, { bitDepth: 12 });
  const count = 9;
  const frames = [0, 1, 2].map((frame) => busyFrame(format, frame));
  // Each frame has tables of its own, and the stream goes in and out of HDR and temporal denoise.
  const paramsOf = (frame) => ({
    ...fullParams(frame),
    digitalGain: 1 + frame / 20,
    gamma: { x: [0, 9000 + 900 * frame, 65535], y: [0, 30000, 65535] },
    ...frame < 3 && { stitch: undefined },
    ...frame === 6 && { stitch: undefined, temporalDenoise: undefined },
  });
  for (const [preset, outputs] of [["video", [{}]], ["best", [{ width: 20, height: 37 }]]]) {
    using alone = await openIsp(format, { preset, outputs });
    const expected = [];
    for (let frame = 0; frame < count; frame++) {
      expected.push((await alone.develop(frames[frame % 3], paramsOf(frame)))[0].values);
    }
    for (const threads of preset === "video" ? [2, 3, 7] : [3]) {
      const buffers = { inputBufferCount: 3, outputBufferCount: count };
      using opened = await openIsp(format, { preset, outputs, threads, ...buffers });
      const { isp } = opened;
      isp.inputBuffers.forEach((buffer, at) => storeRaw(buffer.view(), format, frames[at]));
      const order = [];
      await Promise.all(expected.map(async (values, frame) => {
        const { images } = await isp.process(isp.inputBuffers[frame % 3], paramsOf(frame));
        order.push(frame);
        const made = new Uint16Array(images[0].data.slice().buffer);
        assertNear(made, values, 0, `${preset}, ${threads} threads, frame ${frame}`);
      }));
      assert.deepEqual(order, [...expected.keys()]);
    }
  }
});
