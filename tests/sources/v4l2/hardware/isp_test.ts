// Capture into a hardware ISP's buffers, and its jobs, as the camera sees them.

import assert from "node:assert/strict";
import { jsonLines } from "../../../support/cli.ts";
import { scratchFolder } from "../../../support/needs.ts";
import { meanOf, measuring, openIsp, openSource, PARAMS, start } from "./hardware_camera.ts";
import { request, VIDEO_RATE } from "../model_camera.ts";

const SMALL = [320, 240, "yuv420"];
const lumaOf = (image) => meanOf(image.data.subarray(0, image.width * image.height));
/** With `blank=1`, a frame begins with its number. */
const stampOf = ({ buffer }) => new Uint32Array(buffer.view().buffer, 0, 1)[0];
const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

async function take(source, count, use = () => {}) {
  const frames = [];
  while (frames.length < count) {
    frames.push(await source.nextFrame());
    await use(frames.at(-1));
    frames.at(-1).release();
  }
  return frames;
}

function assertAllCounted(frames) {
  for (const [index, { sequence, lostBefore }] of frames.slice(1).entries()) {
    const lost = Object.values(lostBefore).reduce((sum, count) => sum + count, 0);
    assert.equal(sequence - frames[index].sequence - 1, lost);
  }
}

Deno.test("a source has a board's ISP only where that can take its frames", async () => {
  const targets = {
    "board=pi5": "pisp",
    "board=pi4": "bcm2835",
    "board=pi5&isp=none": undefined,
    "board=rk3399": undefined,
  };
  for (const [query, target] of Object.entries(targets)) {
    await using source = await openSource(`blank=1&${query}`);
    assert.equal(source.boardIsp?.target, target);
  }
});

for (const board of ["pi5", "pi4"]) {
  for (const heap of ["vidbuf_cached", "none"]) {
    Deno.test(`on ${board} with heap ${heap}, each job has its own parameters and crop`, async () => {
      await using source = await openSource(`board=${board}&heap=${heap}`);
      const { isp } = await openIsp(source, [[400, 300, "rgb24"], SMALL]);
      await start(source, isp.inputBuffers);
      const { buffer, release } = await source.nextFrame();
      const results = await Promise.all(
        [0.5, 1].map((digitalGain) => isp.process(buffer, { ...PARAMS, digitalGain })),
      );
      const [dim, bright] = results.map(({ images }) => lumaOf(images[1]));
      assert.ok(dim > 2 && Math.abs(bright / dim - 2) < 0.2, `${dim} and ${bright}`);
      assert.equal(results[0].images[0].data.length, 400 * 300 * 3);
      assert.equal(results[0].statistics !== undefined, board === "pi4");
      await assert.rejects(isp.process(buffer, PARAMS), /release one first/);
      results[0].release();

      const crops = (crop) => ({ crops: [crop, crop] });
      const outside = crops({ x: 600, y: 0, width: 320, height: 240 });
      await assert.rejects(isp.process(buffer, PARAMS, outside), /not a part of/);
      const corner = await isp.process(
        buffer,
        PARAMS,
        crops({ x: 0, y: 0, width: 128, height: 96 }),
      );
      assert.ok(Math.abs(lumaOf(corner.images[1]) - bright) > 1);
      corner.release();
      const whole = await isp.process(buffer, PARAMS);
      // What is held stays readable, even if it is first read after everything has closed.
      await isp.close();
      await source.close();
      assert.equal(lumaOf(whole.images[1]), bright);
      assert.ok(new Set(buffer.view()).size > 50);
      release();
      assert.throws(() => buffer.view(), /after its release/);
    });
  }

  Deno.test(`on ${board}, a buffer that was filled develops as the frame did`, async () => {
    await using source = await openSource(`board=${board}`);
    const { isp, stream } = await openIsp(source, [SMALL]);
    const [aside, ...others] = isp.inputBuffers;
    await start(source, others);
    const { buffer } = await source.nextFrame();
    await isp.fill(aside, buffer.view().slice(0, stream.frameBytes));
    const [first, second] = await Promise.all([buffer, aside].map((b) => isp.process(b, PARAMS)));
    assert.ok(lumaOf(first.images[0]) > 4);
    assert.deepEqual(second.images[0].data, first.images[0].data);
  });

  Deno.test(`on ${board}, the newest frames win, and holding them all only drops frames`, async () => {
    await using source = await openSource(`board=${board}&blank=1`);
    const { isp } = await openIsp(source, []);
    await start(source, isp.inputBuffers);
    const frames = await take(source, 1);
    block(500);
    while (frames.length < 6) frames.push(await source.nextFrame());
    const held = frames.slice(1);
    assert.ok(held[0].lostBefore.processing > 5);
    // Longer than a camera may be silent.
    block(700);
    assert.deepEqual(held.map(stampOf), held.map(({ sequence }) => sequence));
    for (const frame of held) frame.release();
    frames.push(...await take(source, 4, (frame) => assert.equal(stampOf(frame), frame.sequence)));
    assertAllCounted(frames);
    assert.ok(frames.slice(1).every(({ lostBefore }) => !lostBefore.driver && !lostBefore.sensor));
    assert.deepEqual(source.notices, []);
  });

  Deno.test(`on ${board}, requests act and losses are counted through a restart`, async () => {
    const faults = "drop@4,damage@7,lag@11,stall@18";
    await using source = await openSource(`board=${board}&blank=1&sensors=imx477&faults=${faults}`);
    const { isp } = await openIsp(source, [SMALL]);
    await start(source, isp.inputBuffers);
    const frames = await take(source, 24, async ({ buffer, sequence }) => {
      source.queueRequest(request(sequence, 5000 + 100 * sequence, 2, VIDEO_RATE));
      (await isp.process(buffer, PARAMS)).release();
    });
    assertAllCounted(frames);
    assert.match(source.notices.join(), /Restarting/);
    const { exposureUs, requestId } = frames.at(-1).report;
    assert.ok(requestId > 18 && Math.abs(exposureUs - 5000 - 100 * requestId) < 20);
    assert.ok(frames.every(({ measured }) => Boolean(measured) === (board === "pi5")));
  });

  const FAILURES = {
    hang: /gave nothing for 1 s/,
    refuse: /failed with E/,
    error: /flagged an error/,
  };
  for (const [fault, message] of Object.entries(FAILURES)) {
    Deno.test(`on ${board}, capture goes on after the ISP's fault "${fault}"`, async () => {
      await using source = await openSource(`board=${board}&blank=1&ispFaults=${fault}@3`);
      const { isp } = await openIsp(source, [SMALL]);
      await start(source, isp.inputBuffers);
      const frames = await take(source, 1, async ({ buffer }) => {
        (await isp.process(buffer, PARAMS)).release();
        const runOn = async () => {
          for (let job = 0; job < 4; job++) (await isp.process(buffer, PARAMS)).release();
        };
        const jobs = [runOn(), runOn()];
        await Promise.all(
          jobs.map((job) => assert.rejects(job, { name: "CamtoolError", message })),
        );
        await assert.rejects(isp.process(buffer, PARAMS), { message });
      });
      await isp.close();
      frames.push(
        ...await take(source, 12, (frame) => assert.equal(stampOf(frame), frame.sequence)),
      );
      assertAllCounted(frames);
      assert.ok(!source.notices.join().includes("Restarting"));
    });
  }

  Deno.test(`on ${board}, an instance that is taken is passed over`, async () => {
    await using source = await openSource(`board=${board}&blank=1&ispLocked=1`);
    const { isp } = await openIsp(source, [SMALL]);
    await assert.rejects(openIsp(source, [SMALL]), /are using all of/);
    await isp.close();
    await (await openIsp(source, [SMALL])).isp.close();
  });
}

Deno.test("a Pi 4 measures frames of which no picture is wanted", async () => {
  await using source = await openSource("board=pi4");
  const { isp } = await openIsp(source, []);
  await start(source, isp.inputBuffers);
  const { images, statistics } = await isp.process((await source.nextFrame()).buffer, PARAMS);
  assert.ok(images.length === 0 && meanOf(statistics.zones.g) > 0);
});

Deno.test("a Pi 5's statistics come with the request that their config held", async () => {
  await using source = await openSource("board=pi5&faults=drop@5");
  const { isp } = await openIsp(source, []);
  await start(source, isp.inputBuffers);
  let turn = 0;
  const frames = await take(source, 12, () => isp.measureAs(measuring(1 + ++turn % 3 / 4)));
  const gains = frames.map(({ measured }) => measured.request.colourGains.g);
  assert.ok(new Set(gains).size > 1);
  const levels = frames.map(({ measured }, index) =>
    measured.statistics.frameLuma.sum / gains[index]
  );
  for (const level of levels) assert.ok(Math.abs(level / levels[0] - 1) < 0.05, `${levels}`);
});

Deno.test("a Pi 5 compresses only when it may, and never below the black level", async () => {
  const cases = [["imx219", false, "none"], ["imx219", true, "comp1"], ["ov5647", true, "none"]];
  for (const [sensors, mayCompress, packing] of cases) {
    await using source = await openSource(`board=pi5&sensors=${sensors}`);
    const { isp, stream } = await openIsp(source, [SMALL], { mayCompress });
    const { format, mode } = stream;
    assert.deepEqual([format.packing, format.bitDepth, mode.bitDepth], [packing, 16, 10]);
    await start(source, isp.inputBuffers);
    const { images } = await isp.process((await source.nextFrame()).buffer, PARAMS);
    assert.ok(lumaOf(images[0]) > 2);
  }
});

Deno.test("the cache is synced for the frames that are read, and at most one more", async () => {
  using scratch = scratchFolder();
  const costs = scratch.path("costs.jsonl");
  await using source = await openSource(`board=pi5&blank=1&costs=${costs}`);
  const { isp } = await openIsp(source, [SMALL]);
  await start(source, isp.inputBuffers);
  const develop = async ({ buffer }) => (await isp.process(buffer, PARAMS)).release();
  await take(source, 10, develop);
  assert.equal(jsonLines(costs).at(-1).syncs, 0);
  await take(source, 1, ({ buffer }) => buffer.view());
  await take(source, 15, develop);
  assert.equal(jsonLines(costs).at(-1).syncs, 2);
});
