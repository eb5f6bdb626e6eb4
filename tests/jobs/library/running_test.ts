// A camera that runs by itself, and its consumers.

import assert from "node:assert/strict";
import { join } from "node:path";
import { openCameraGroup } from "../../../mod.ts";
import { assertNear, jsonLines, names, succeed, TINY_PACED } from "../../support/cli.ts";
import { ROOT, run, scratchFolder, testNeeding } from "../../support/needs.ts";
import { libraryCamera, meanLuma, pause } from "./support.ts";

const BOARD = join(ROOT, "tests/models/boards.ts");
const SMALL_PACED = "sim:width=160,height=120";

/** Runs a library program in a process of its own, and gives the JSON that it prints. */
async function program(body, query = "") {
  const code = `import { openCamera } from "./mod.ts";\n${body}`;
  const env = { CAMTOOL_DEVICE_MODEL: `${BOARD}?${query}`, XDG_CONFIG_HOME: "/nonexistent" };
  const result = await run(Deno.execPath(), ["eval", code], { cwd: ROOT, env });
  assert.equal(result.code, 0, result.stderr);
  return { ...JSON.parse(result.stdout), stderr: result.stderr };
}

for (
  const [kind, wait] of [["awaits", "await new Promise((done) => setTimeout(done, 2000))"], [
    "blocks",
    "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000)",
  ]]
) {
  for (const camera of [SMALL_PACED, "ov5647"]) {
    Deno.test(`after a program ${kind} for a while, ${camera} gives recent frames and counts the rest`, async () => {
      const { frames } = await program(
        `await using camera = await openCamera({ camera: "${camera}" });
        await camera.start({ pictures: [], fps: 20, mode: { width: 64, height: 48 } });
        const frames = [];
        for await (const { metadata, lostBefore } of camera.frames()) {
          if (frames.push([metadata.Sequence, lostBefore]) === 3) ${wait};
          if (frames.length === 4) break;
        }
        console.log(JSON.stringify({ frames }));`,
        "board=pi4&sensors=ov5647&blank=1",
      );
      const [[before], [after, lost]] = frames.slice(2);
      // Forty frames passed, of which the buffers can hold only the last five.
      assert.ok(after - before > 15, JSON.stringify(frames));
      assert.deepEqual(lost, { processing: after - before - 1 });
    });
  }
}

Deno.test("a capture's exposure begins after the call, even if the thread was blocked before it", async () => {
  await using camera = await libraryCamera({ pictures: [], fps: 10 }, {
    camera: `${SMALL_PACED},lux=30`,
  });
  await camera.capture();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 450);
  const calledUs = performance.now() * 1000;
  const { metadata } = await camera.capture();
  assert.ok(metadata.ExposureTime > 30_000);
  assert.ok(Number(metadata.SensorTimestamp / 1000n) - metadata.ExposureTime >= calledUs - 1);
});

Deno.test("each entry gets one frame, consecutively, with both its exposure and its look", async () => {
  await using camera = await libraryCamera({ fps: 30 });
  const entries = Array.from({ length: 12 }, (_, at) => ({
    ExposureTime: 1000 * (1 + 7 * at % 12),
    AnalogueGain: 1 + at % 2,
    ColourGains: [1 + at / 10, 2],
  }));
  const frames = await Array.fromAsync(camera.captureEach(entries));
  assert.deepEqual(frames.map(({ metadata }) => metadata.Sequence - frames[0].metadata.Sequence), [
    ...entries.keys(),
  ]);
  for (const [at, { metadata }] of frames.entries()) {
    assertNear(metadata.ExposureTime, entries[at].ExposureTime, 20);
    assert.deepEqual([metadata.AnalogueGain, metadata.ColourGains], [
      entries[at].AnalogueGain,
      entries[at].ColourGains,
    ]);
  }
});

Deno.test("entries that an algorithm must work towards are waited for, and a bad one stops all", async () => {
  await using camera = await libraryCamera();
  const means = [];
  for await (
    const frame of camera.captureEach([{ ExposureValue: -1 }, { ExposureValue: 1 }, {
      Brightness: -0.5,
    }])
  ) {
    means.push(meanLuma((await frame.develop()).images[0]));
  }
  assert.ok(means[1] > means[0] + 40 && means[2] < means[1] - 80, `${means}`);
  await assert.rejects(Array.fromAsync(camera.captureEach([{ Brightness: 0 }, { Nothing: 1 }])), {
    kind: "usage",
  });
  assertNear(meanLuma((await (await camera.capture()).develop()).images[0]), means[2], 3);
});

Deno.test("queued exposures survive lost frames and a sensor that cuts them to the next frame", async () => {
  const { timesUs } = await program(
    `await using camera = await openCamera();
    await camera.start({ pictures: [], mode: { width: 64, height: 48 }, controls: { AeEnable: false, ColourGains: [2, 2] } });
    const timesUs = [];
    const entries = [80, 40, 20, 10, 60, 5].map((ms) => ({ ExposureTime: 1000 * ms }));
    for await (const { metadata } of camera.captureEach(entries)) timesUs.push(metadata.ExposureTime);
    console.log(JSON.stringify({ timesUs }));`,
    `board=pi5&sensors=imx477&blank=1&faults=${
      [9, 14, 20, 23, 31].map((frame) => `drop@${frame}`)
    }`,
  );
  assert.deepEqual(timesUs.map((timeUs) => Math.round(timeUs / 1000)), [80, 40, 20, 10, 60, 5]);
});

Deno.test("a loop over the frames goes on through a change of mode, and ends with stop", async () => {
  await using camera = await libraryCamera({ pictures: [{ width: 64 }] }, { camera: TINY_PACED });
  const widths = [];
  for await (const frame of camera.frames()) {
    widths.push((await frame.develop()).images[0].width);
    if (widths.length === 2) await camera.start({ pictures: [{ width: 32 }], threads: 1 });
    if (widths.length === 4) await camera.stop();
  }
  assert.deepEqual(widths, [64, 64, 32, 32]);
  await assert.rejects(camera.capture(), { kind: "usage", message: /has been stopped/ });
});

Deno.test("a camera that fails while nobody listens says so, and the next call throws", async () => {
  const { kind, stderr } = await program(
    `let heard;
    await using camera = await openCamera({ onNotice: (text) => (console.error(text), /stopped/.test(text) && heard()) });
    await camera.start({ pictures: [], mode: { width: 64, height: 48 } });
    await new Promise((resolve) => heard = resolve);
    console.log(JSON.stringify({ kind: await camera.capture().catch((error) => error.kind) }));`,
    "sensors=imx219&blank=1&faults=unplug@9",
  );
  assert.equal(kind, "timeout");
  assert.match(stderr, /The camera has stopped: Camera imx219 was disconnected/);
});

testNeeding(
  ["ffprobe"],
  "recordings, captures and an idle loop share a camera, and lose nothing",
  async () => {
    using scratch = scratchFolder();
    await using camera = await libraryCamera({ fps: 30, pictures: [{ format: "rgb24" }] });
    const idle = camera.frames();
    await idle.next();
    const metadataPath = scratch.path("a.jsonl");
    const first = await camera.record(scratch.path("a.mkv"), {
      codec: "mjpeg",
      frames: 90,
      metadataPath,
    });
    const second = await camera.record(scratch.path("b%d.mp4"), {
      durationMs: 2000,
      segmentMs: 1000,
    });
    await (await camera.capture()).save(scratch.path("still.jpg"));
    assert.deepEqual(await first.finished, { frames: 90, dropped: {} });
    assert.deepEqual(await second.stop().then(({ dropped }) => dropped), {});
    const sequences = jsonLines(metadataPath).map(({ Sequence }) => Sequence);
    assert.equal(sequences.at(-1) - sequences[0], 89);
    const probe = await run("ffprobe", [
      "-v",
      "error",
      "-show_entries",
      "frame=pts",
      "-of",
      "csv",
      scratch.path("a.mkv"),
    ]);
    assert.equal(probe.stdout.match(/^frame/gm).length, 90);
    assert.deepEqual(names(scratch.folder), ["a.jsonl", "a.mkv", "b0.mp4", "b1.mp4", "still.jpg"]);
    assert.ok((await idle.next()).value.lostBefore.processing > 80);
  },
);

Deno.test("a pause leaves frames out, and closing the camera completes the file", async () => {
  using scratch = scratchFolder();
  let recording;
  {
    await using camera = await libraryCamera({ fps: 30, pictures: [{ width: 64 }] }, {
      camera: SMALL_PACED,
    });
    recording = await camera.record(scratch.path("a.yuv"), {
      metadataPath: scratch.path("a.jsonl"),
    });
    recording.pause();
    for (let frames = 0; frames < 3; frames++) await camera.capture();
    recording.resume();
    for (let frames = 0; frames < 2; frames++) await camera.capture();
  }
  const { frames } = await recording.finished;
  assert.equal(Deno.statSync(scratch.path("a.yuv")).size, frames * 64 * 48 * 1.5);
  const sequences = jsonLines(scratch.path("a.jsonl")).map(({ Sequence }) => Sequence);
  assert.ok(
    sequences.length === frames && sequences.at(-1) - sequences[0] >= frames + 2,
    `${sequences}`,
  );
});

Deno.test("a recording that cannot be made is refused, and the camera goes on", async () => {
  using scratch = scratchFolder();
  await using camera = await libraryCamera();
  for (
    const [name, options, kind] of [
      ["a.webm", { encoder: "no_such_encoder" }, "usage"],
      ["a.yuv", { segmentMs: 100 }, "usage"],
      ["a.yuv", { durationMs: -1 }, "usage"],
      ["a.ts", { codec: "mjpeg" }, "usage"],
      ["none/a.yuv", {}, "output"],
    ]
  ) await assert.rejects(camera.record(scratch.path(name), options), { kind });
  const full = await camera.record("/dev/full", { codec: "yuv420" });
  await assert.rejects(full.finished, { kind: "output" });
  await pause(0);
  assert.match(camera.notices.at(-1), /The recording has failed/);
  assert.ok((await camera.capture()).settled);
  assert.deepEqual(names(scratch.folder), []);
});

Deno.test("a raw recording replays exactly, with the controls that were set during it", async () => {
  using scratch = scratchFolder();
  await using camera = await libraryCamera(null, { camera: SMALL_PACED });
  const recording = await camera.recordRaw(scratch.path("take"), { fps: 30 });
  await Array.fromAsync(
    camera.captureEach([{ ExposureValue: -1 }, { ExposureTime: 2000, AnalogueGain: 2 }]),
  );
  const { frames } = await recording.stop();
  assert.equal(jsonLines(scratch.path("take", "frames.jsonl")).length, frames);
  const { stderr } = await succeed(scratch.folder, "replay take");
  assert.match(stderr, /exactly|identical|match/i);
  await assert.rejects(camera.recordRaw(scratch.path("again")), {
    kind: "usage",
    message: /just been opened/,
  });
});

Deno.test("a group captures one instant, and records a file for each camera", async () => {
  using scratch = scratchFolder();
  const cameras = [1, 2].map((seed) => `${SMALL_PACED},seed=${seed}`);
  await using group = await openCameraGroup({ cameras, onNotice() {} });
  await group.start({ pictures: [{ width: 64 }], threads: 1 });
  using set = await group.capture();
  assert.ok(set.frames.every((frame) => frame.settled));
  await assert.rejects(group.record(scratch.path("a.yuv")), { message: /needs %c/ });
  const { frames } = await (await group.record(scratch.path("%c.yuv"), { frames: 5 })).finished;
  assert.deepEqual([frames, names(scratch.folder)], [10, ["0.yuv", "1.yuv"]]);
  assert.equal((await set.frames[1].encode("yuv420")).length, 64 * 48 * 1.5);
});

Deno.test("two programs' cameras sync, and capture the same frame by its number", async () => {
  const socket = (await import("node:dgram")).createSocket("udp4");
  await new Promise((resolve) => socket.bind(0, "127.0.0.1", resolve));
  const { port } = socket.address();
  await new Promise((resolve) => socket.close(resolve));
  const open = async (role, phase, more) => {
    const sync = { role, address: "127.0.0.1", port, statusPort: 0, ...more };
    return await libraryCamera({ pictures: [], fps: 30, bufferCount: 64, sync }, {
      camera: `${SMALL_PACED},phase=${phase}`,
    });
  };
  await using client = await open("client", 9000);
  await using server = await open("server", 0, { periodFrames: 5, readyFrame: 45 });
  const [first, second] = await Promise.all(
    [server, client].map((camera) => camera.capture({ syncFrame: 3 })),
  );
  assert.deepEqual([first.metadata.SyncFrame, second.metadata.SyncFrame], [3, 3]);
  assertNear(Number(first.metadata.FrameWallClock - second.metadata.FrameWallClock) / 1000, 0, 200);
  await assert.rejects(server.start({ fps: 30, sync: { role: "master" } }), {
    message: /sync.role is "master"/,
  });
});
