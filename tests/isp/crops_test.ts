// Crops that change from frame to frame, and frames that are developed aside from the history.

import assert from "node:assert/strict";
import { busyFrame, fullParams } from "./full_params.ts";
import { BASE, BLACK, errorOf, FORMAT, room, shoot, STOCK, WHOLE } from "./room.ts";
import { assertNear, mosaic, NEUTRAL, openIsp, rawFormat, seeded, storeRaw } from "./support.ts";

const PRESETS = ["fast", "video", "best"];
const TINY = { x: 40, y: 30, width: 2, height: 2 };

function wholeOf({ width, height }) {
  return { x: 0, y: 0, width, height };
}

function anyCrop(random, format) {
  const [[x, width], [y, height]] = [format.width, format.height].map((side) => {
    const length = 2 + Math.floor((side - 1) * random() ** 2);
    return [Math.floor((side - length + 1) * random()), length];
  });
  return { x, y, width, height };
}

/** Asks for every frame at once, so that two are always in hand. Each is `[input, params, options]`. */
function developTogether(isp, frames) {
  return Promise.all(frames.map(async ([input, params, options]) => {
    const { images, release } = await isp.process(isp.inputBuffers[input], params, options);
    const pictures = images.map(({ data }) => data.slice());
    release();
    return pictures;
  }));
}

async function streamOf(format, inputs, configuration, frames) {
  const buffers = { inputBufferCount: inputs.length, outputBufferCount: frames.length };
  using opened = await openIsp(format, { ...configuration, ...buffers });
  inputs.forEach((samples, at) => storeRaw(opened.isp.inputBuffers[at].view(), format, samples));
  return await developTogether(opened.isp, frames);
}

function assertSame(made, expected, label) {
  assert.equal(made.length, expected.length);
  made.forEach((bytes, at) => assertNear(bytes, expected[at], 0, `${label}, output ${at}`));
}

for (const [seed, preset] of PRESETS.entries()) {
  Deno.test(`${preset}: a changed crop gives the bytes of a stream that began with it`, async () => {
    const format = rawFormat(301, 203, { order: "GBRG", bitDepth: 10, packing: "csi2" });
    const inputs = [busyFrame(format, 0)], random = seeded(seed), whole = wholeOf(format);
    const sizes = [
      { format: "yuv420", width: 45, height: 66, transpose: true, hflip: true },
      { format: "rgb24", width: 31, height: 5, vflip: true },
    ];
    const configured = (crops) => sizes.map((size, at) => ({ ...size, crop: crops[at] }));
    const unscaled = { x: 77, y: 9, width: 66, height: 45 };
    const sequence = [[whole, whole], [unscaled, TINY], [unscaled, whole], [TINY, TINY]];
    while (sequence.length < 9) sequence.push([anyCrop(random, format), anyCrop(random, format)]);
    // The widest tone map reads beyond the window, where a wider crop has left its pixels.
    const params = { ...fullParams(0), temporalDenoise: undefined, stitch: undefined };
    params.tonemap = { ...params.tonemap, iirStrength: 15, detailConstant: 30000 };
    const frames = sequence.map((crops) => [0, params, { crops }]);
    const streams = [];
    for (const [threads, first] of [[1, TINY], [3, { ...TINY, height: 24 }]]) {
      const outputs = configured([first, first]);
      streams.push(await streamOf(format, inputs, { preset, threads, outputs }, frames));
    }
    for (const [at, crops] of sequence.entries()) {
      const outputs = configured(crops);
      const [expected] = await streamOf(format, inputs, { preset, outputs }, [[0, params]]);
      for (const made of streams) assertSame(made[at], expected, `frame ${at}`);
    }
  });

  Deno.test(`${preset}: with history, moving crops give the same bytes on any threads`, async () => {
    const format = rawFormat(150, 1200, { order: "BGGR", bitDepth: 12 });
    const inputs = [0, 1, 2].map((frame) => busyFrame(format, frame)), random = seeded(seed);
    const outputs = [{ width: 40, height: 90, crop: { x: 9, y: 500, width: 30, height: 90 } }];
    let crops;
    const frames = Array.from({ length: 24 }, (_, at) => {
      if (at % 5 < 2) crops = [anyCrop(random, format)];
      return [at % 3, fullParams(at), { crops, isAside: at % 7 === 6 }];
    });
    const alone = await streamOf(format, inputs, { preset, outputs }, frames);
    const shared = await streamOf(format, inputs, { preset, outputs, threads: 4 }, frames);
    shared.forEach((made, at) => assertSame(made, alone[at], `frame ${at}`));
  });

  Deno.test(`${preset}: a frame aside has no history and leaves none`, async () => {
    const inputs = [0, 1, 2].map((seed) => shoot(room, seed));
    const withoutHistory = { colourDenoise: { threshold: 3000, strength: 1, highQuality: true } };
    const paramsOf = (frame) => ({ ...fullParams(frame), withoutHistory });
    const plain = [0, 1, 2, 3, 4, 5].map((at) => [at % 2, paramsOf(at)]);
    const crop = { x: 30, y: 20, width: 100, height: 70 };
    const asides = [
      [2, { ...paramsOf(0), digitalGain: 3 }, { isAside: true }],
      [2, paramsOf(1), { isAside: true, crops: [crop] }],
      [2, NEUTRAL, { isAside: true }],
    ];
    const configuration = { preset, threads: 2 };
    const expected = await streamOf(FORMAT, inputs, configuration, plain);
    const made = await streamOf(FORMAT, inputs, configuration, plain.toSpliced(3, 0, ...asides));
    const madeAside = made.splice(3, asides.length);
    made.forEach((pictures, at) => assertSame(pictures, expected[at], `frame ${at}`));
    for (const [at, [input, params, { crops }]] of asides.entries()) {
      const [first] = await streamOf(FORMAT, inputs, configuration, [[input, params, { crops }]]);
      assertSame(madeAside[at], first, `aside ${at}`);
    }
  });
}

Deno.test("filters that read beyond a narrowed window find nothing of the wider one", async () => {
  const format = rawFormat(300, 300), inputs = [busyFrame(format, 0)];
  const crop = { x: 100, y: 0, width: 48, height: 300 };
  const configuration = { preset: "video", outputs: [{ crop }] };
  const params = { ...fullParams(0), temporalDenoise: undefined, stitch: undefined };
  params.colourDenoise = { threshold: 60000, strength: 1, highQuality: true };
  params.tonemap = { ...params.tonemap, iirStrength: 15, detailConstant: 60000, strength: 8 };
  const frames = [[0, params], [0, params, { crops: [wholeOf(format)] }], [0, params]];
  const [before, , after] = await streamOf(format, inputs, configuration, frames);
  assertSame(after, before, "after the whole frame");
});

Deno.test("nothing that an earlier crop kept shows in a later one", async () => {
  const format = rawFormat(400, 400), random = seeded(4);
  // The scenes are close enough to be averaged and merged, if one were taken for the other's past.
  const inputs = [20000, 20150, 19850].map((level) => mosaic(format, () => level));
  const crops = Array.from({ length: 20 }, () => [anyCrop(random, format)]);
  const outputs = [{ width: 50, height: 50 }];
  const forgetting = [0, { ...NEUTRAL }];
  for (const without of ["stitch", "temporalDenoise"]) {
    const paramsOf = (at) => ({ ...fullParams(at), [without]: undefined });
    const [lighter, darker] = await Promise.all(
      [1, 2].map((input) =>
        streamOf(format, inputs, { preset: "video", outputs }, [
          ...[0, 1, 2, 3].map((at) => [input, paramsOf(at)]),
          forgetting,
          ...crops.map((crops, at) => [0, paramsOf(at), { crops }]),
        ])
      ),
    );
    for (let at = 5; at < lighter.length; at++) assertSame(lighter[at], darker[at], `frame ${at}`);
  }
});

Deno.test("a stage that begins to read further does not merge rows that were never kept", async () => {
  const outputs = [{ crop: { x: 40, y: 40, width: 60, height: 40 } }];
  using isp = await openIsp(FORMAT, { preset: "video", outputs });
  const samples = mosaic(FORMAT, () => 30000);
  const stitch = { ...fullParams(0).stitch, exposureUs: 1000, thresholdLo: 50000 };
  // Nothing counts as motion, so the long frame is used wherever there is one.
  stitch.motionThreshold = 1;
  const [flat] = await isp.develop(samples, { stitch: { ...stitch, channel: "long" } });
  const { chromaticAberration } = fullParams(0);
  const [merged] = await isp.develop(samples, { stitch, chromaticAberration });
  assertNear(merged.values, flat.values, 8);
});

Deno.test("temporal denoise goes on working while the crop pans", async () => {
  const cropAt = (frame) => ({ x: 3 * frame, y: 2 * frame, width: 140, height: 90 });
  const params = { ...BASE, temporalDenoise: STOCK.temporalDenoise };
  const last = { preset: "video", outputs: [{ crop: cropAt(12) }] };
  using panning = await openIsp(FORMAT, last), still = await openIsp(FORMAT, last);
  const [truth] = await still.develop(shoot(room), BASE);
  // This part has been in view throughout.
  const area = { ...WHOLE, width: 104, height: 66 };
  const errors = [];
  for (let frame = 0; frame <= 12; frame++) {
    const samples = shoot(room, frame);
    const [moved] = await panning.develop(samples, params, { crops: [cropAt(frame)] });
    const [unmoved] = await still.develop(samples, params);
    errors.push({ moved: errorOf(moved, truth, area), unmoved: errorOf(unmoved, truth, area) });
  }
  assert.ok(errors[12].unmoved < 0.5 * errors[0].unmoved);
  assert.ok(errors[12].moved < 1.02 * errors[12].unmoved, JSON.stringify(errors[12]));
});

Deno.test("HDR keeps its brightness through any change of crop, and merges where it can", async () => {
  const format = rawFormat(400, 400), random = seeded(2);
  using isp = await openIsp(format, { preset: "video", outputs: [{ width: 40, height: 40 }] });
  const develop = async (frame, light, crop) => {
    const [channel, exposureUs] = frame % 2 ? ["long", 4000] : ["short", 1000];
    const limits = { thresholdLo: 50000, diffPower: 13, motionThreshold: 0.02 };
    const params = {
      blackLevels: BASE.blackLevels,
      stitch: { channel, exposureUs, ...limits },
    };
    const samples = mosaic(format, () => BLACK + light * exposureUs / 1000);
    return (await isp.develop(samples, params, { crops: [crop] }))[0].values;
  };
  const dim = await develop(0, 8000, anyCrop(random, format));
  for (let frame = 1; frame < 16; frame++) {
    assertNear(await develop(frame, 8000, anyCrop(random, format)), dim, 16, `frame ${frame}`);
  }
  // This light clips the long frame, so only the short one, kept under another crop, can supply it.
  const bright = await develop(0, 30000, { x: 50, y: 50, width: 300, height: 300 });
  assertNear(await develop(1, 30000, { x: 61, y: 57, width: 280, height: 280 }), bright, 16);
});

Deno.test("a zoom of 10,000 frames takes no more memory after its first sweep", async () => {
  const format = rawFormat(48, 32);
  const outputs = [{ width: 16, height: 8, crop: { x: 0, y: 0, width: 2, height: 2 } }];
  using opened = await openIsp(format, { preset: "video", outputs, outputBufferCount: 2 });
  const { isp } = opened;
  const { temporalDenoise } = fullParams(0), stitches = [0, 1].map((at) => fullParams(at).stitch);
  const frameAt = (at) => {
    const step = Math.abs(at % 30 - 15);
    const crops = [{ x: step, y: step, width: 48 - 2 * step, height: 32 - 2 * step }];
    return [0, { ...NEUTRAL, temporalDenoise, stitch: stitches[at % 2] }, { crops }];
  };
  const sweep = async (frames) => {
    for (let at = 0; at < frames; at += 2) {
      await developTogether(isp, [frameAt(at), frameAt(at + 1)]);
    }
  };
  await sweep(60);
  const { grow } = WebAssembly.Memory.prototype, { Worker } = globalThis;
  try {
    WebAssembly.Memory.prototype.grow = () => assert.fail("The memory grew");
    globalThis.Worker = undefined;
    await sweep(10_000);
  } finally {
    WebAssembly.Memory.prototype.grow = grow;
    globalThis.Worker = Worker;
  }
});

Deno.test("picture buffers are made as they are needed", async () => {
  // All of these together would be far more than WebAssembly can address.
  const outputs = [{ width: 1000, height: 1000 }];
  using opened = await openIsp(rawFormat(8, 8), { outputs, outputBufferCount: 10_000 });
  const process = () => opened.isp.process(opened.isp.inputBuffers[0], NEUTRAL);
  const held = [await process(), await process(), await process()];
  const places = held.map(({ images }) => images[0].data.byteOffset);
  assert.equal(new Set(places).size, 3);
  held[1].release();
  assert.equal((await process()).images[0].data.byteOffset, places[1]);
});

Deno.test("bad crops are refused, and the stream goes on", async () => {
  using isp = await openIsp(FORMAT);
  const samples = shoot(room, 1), [before] = await isp.develop(samples);
  await assert.rejects(isp.develop(samples, {}, { crops: [{ ...WHOLE, x: 1 }] }), {
    kind: "usage",
    message: /crop of 192x128 at 1,0/,
  });
  await assert.rejects(isp.develop(samples, {}, { crops: [WHOLE, WHOLE] }), /2 came for 1/);
  assert.deepEqual(await isp.develop(samples), [before]);
});
