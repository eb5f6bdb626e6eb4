import assert from "node:assert/strict";
import { busyFrame, fullParams } from "./full_params.ts";
import { NEUTRAL, openIsp, rawFormat, storeRaw } from "./support.ts";

const FORMAT = rawFormat(64, 48);

Deno.test("a stream too large for WebAssembly is refused with the reason", async () => {
  await assert.rejects(openIsp(rawFormat(20000, 15000), { inputBufferCount: 5 }), {
    kind: "usage",
    message: /needs over \d+ MiB, which is more than WebAssembly can address/,
  });
});

Deno.test("addresses beyond 2 GiB work", async () => {
  const samples = busyFrame(FORMAT, 1);
  const settings = { preset: "best", outputs: [{ width: 40, height: 30, format: "yuv420" }] };
  using near = await openIsp(FORMAT, settings);
  // The padding is never touched, so it takes no memory.
  const padded = { ...FORMAT, strideBytes: 2 ** 24 };
  using far = await openIsp(padded, { ...settings, inputBufferCount: 4 });
  const frame = far.isp.inputBuffers[3];
  for (let y = 0; y < 48; y++) {
    frame.view().set(new Uint8Array(samples.buffer, 128 * y, 128), y * 2 ** 24);
  }
  for (let index = 0; index < 3; index++) {
    const result = await far.isp.process(frame, fullParams(index));
    assert.deepEqual(
      result.images[0].data.slice(),
      (await near.develop(samples, fullParams(index)))[0].values,
    );
    result.release();
  }
  const request = { ...NEUTRAL, target: "pisp" };
  assert.deepEqual(
    await far.isp.gatherStatistics(frame, request),
    await near.measure(samples, request),
  );
});

Deno.test("a crop outside the frame, an empty picture and a short stride are refused", async () => {
  const crop = { x: 60, y: 0, width: 8, height: 8 };
  await assert.rejects(openIsp(FORMAT, { outputs: [{ crop }] }), {
    kind: "usage",
    message: /crop of 8x8 at 60,0/,
  });
  await assert.rejects(openIsp(FORMAT, { outputs: [{ width: 0 }] }), {
    kind: "usage",
    message: /0x48/,
  });
  await assert.rejects(openIsp({ ...FORMAT, strideBytes: 100 }), {
    kind: "usage",
    message: /stride of 100/,
  });
});

Deno.test("a held picture and the raw frame are left alone, and a released picture is used again", async () => {
  using opened = await openIsp(FORMAT, { preset: "best", outputBufferCount: 2 });
  const { isp } = opened;
  const [frame] = isp.inputBuffers;
  storeRaw(frame.view(), FORMAT, busyFrame(FORMAT, 1));
  const raw = frame.view().slice();
  const first = await isp.process(frame, fullParams(0));
  const picture = first.images[0].data.slice();
  await isp.process(frame, NEUTRAL);
  assert.deepEqual([frame.view().slice(), first.images[0].data.slice()], [raw, picture]);
  await assert.rejects(isp.process(frame, NEUTRAL), /release one first/);
  first.release();
  first.release();
  const [third] = (await isp.process(frame, NEUTRAL)).images;
  assert.equal(third.data.byteOffset, first.images[0].data.byteOffset);
  await assert.rejects(isp.process(frame, NEUTRAL), /release one first/);
});

Deno.test("statistics may be gathered while a frame is processed", async () => {
  using opened = await openIsp(FORMAT, { preset: "video" });
  const samples = busyFrame(FORMAT, 1);
  const request = { target: "bcm2835", shading: fullParams(0).shading };
  const alone = [await opened.develop(samples), await opened.measure(samples, request)];
  const developing = opened.develop(samples);
  const statistics = await opened.isp.gatherStatistics(opened.isp.inputBuffers[0], {
    ...NEUTRAL,
    ...request,
  });
  assert.deepEqual([await developing, statistics], alone);
});

Deno.test("a frame from other memory is refused, and closing fails the frame in progress", async () => {
  const { isp } = await openIsp(FORMAT);
  await assert.rejects(isp.process({ ...isp.inputBuffers[0] }, NEUTRAL), /input buffers/);
  const processing = isp.process(isp.inputBuffers[0], NEUTRAL);
  isp.close();
  await assert.rejects(processing, /has been closed/);
  await assert.rejects(isp.process(isp.inputBuffers[0], NEUTRAL), /has been closed/);
});

Deno.test("absurd parameters give some picture, and the next frame is right again", async () => {
  const samples = busyFrame(FORMAT, 1);
  const replaced = (value, number) =>
    typeof value === "number"
      ? number
      : typeof value !== "object"
      ? value
      : Array.isArray(value)
      ? value.map(() => number)
      : Object.fromEntries(
        Object.entries(value).map((
          [key, inner],
        ) => [key, ["columns", "rows"].includes(key) ? inner : replaced(inner, number)]),
      );
  for (const preset of ["video", "best"]) {
    using isp = await openIsp(FORMAT, { preset });
    const [usual] = await isp.develop(samples);
    for (const number of [0, -5, 1e12, NaN]) {
      for (const [key, value] of Object.entries(fullParams(1))) {
        await isp.develop(samples, { ...fullParams(0), [key]: replaced(value, number) });
      }
    }
    assert.deepEqual((await isp.develop(samples))[0], usual);
  }
});
