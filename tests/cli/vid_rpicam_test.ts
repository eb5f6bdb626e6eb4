// What scripts written for rpicam-vid expect of its streams, pipes and addresses.

import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { splitUnits, unitType } from "../../formats/video/h264.ts";
import { openNetworkSink } from "../../formats/video/network_sinks.ts";
import { openLocalSink } from "../../formats/video/sinks.ts";
import { launch, names, succeed, TINY } from "../support/cli.ts";
import { run, scratchFolder, testNeeding } from "../support/needs.ts";

const OPTIONS = `--camera ${TINY} --width 320 --height 240`;
const RPICAM = { env: { CAMTOOL_PROGRAM_NAME: "rpicam-vid" } };

testNeeding(["ffmpeg"], "under rpicam's name each H.264 frame is one slice", async () => {
  using scratch = scratchFolder();
  // The second is fast enough for libx264 to be given several threads.
  for (const size of ["", "--width 640 --height 480 --framerate 60"]) {
    const { bytes } = await succeed(scratch.folder, `${OPTIONS} ${size} --frames 6 -o -`, RPICAM);
    assert.equal(splitUnits(bytes).filter((unit) => [1, 5].includes(unitType(unit))).length, 6);
  }
});

Deno.test("plain YUV is full range under rpicam's name, and limited under camtool's", async () => {
  using scratch = scratchFolder();
  const options = `${OPTIONS} --frames 1 --codec yuv420 --contrast 8 -o pipe:1`;
  const lumaRange = ({ bytes }) =>
    [Math.min, Math.max].map((pick) => bytes.subarray(0, 320 * 240).reduce((a, b) => pick(a, b)));
  assert.deepEqual(lumaRange(await succeed(scratch.folder, options, RPICAM)), [0, 255]);
  assert.deepEqual(lumaRange(await succeed(scratch.folder, `vid ${options}`)), [16, 235]);
  assert.deepEqual(names(scratch.folder), []);
});

Deno.test("MJPEG is written bare where --libav-format cannot carry it", async () => {
  using scratch = scratchFolder();
  const options = "--frames 1 --codec mjpeg --libav-format mpegts -o -";
  const { bytes, stderr } = await succeed(scratch.folder, `vid ${OPTIONS} ${options}`);
  assert.deepEqual([...bytes.subarray(0, 2), ...bytes.subarray(-2)], [0xff, 0xd8, 0xff, 0xd9]);
  assert.match(stderr, /Ignoring --libav-format: mjpeg is written bare/);
});

Deno.test("pkt_size sets the datagrams' size, in whole packets, and other keys are named", async () => {
  const socket = createSocket("udp4");
  await new Promise((resolve) => socket.bind(0, "127.0.0.1", resolve));
  const url = `udp://127.0.0.1:${socket.address().port}`;
  const [sizes, notices] = [[], []];
  const arrived = new Promise((resolve) =>
    socket.on("message", ({ length }) => sizes.push(length) === 3 && resolve())
  );
  const options = { container: "mpegts", listen: false, onNotice: (text) => notices.push(text) };
  const sink = await openNetworkSink(`${url}?pkt_size=400&ttl=2&buffer_size=65535`, options);
  await sink.write([new Uint8Array(3 * 188 + 100)]);
  await sink.write([new Uint8Array(88)]);
  await arrived;
  await sink.close();
  socket.close();
  assert.deepEqual(sizes, [376, 188, 188]);
  assert.match(notices.join(), /^Ignoring buffer_size/);
  await assert.rejects(openNetworkSink(`${url}?pkt=1`, options), /no setting 'pkt'/);
  await assert.rejects(openNetworkSink(`${url}?pkt_size=100`, options), /from 188 to 65507/);
});

testNeeding(["mkfifo"], "a FIFO waits for its reader, or for a stop", async () => {
  using scratch = scratchFolder();
  await run("mkfifo", [scratch.path("f")]);
  const start = async () => {
    const camera = launch(scratch.folder, `vid ${OPTIONS} --frames 2 --codec yuv420 -o f`);
    await camera.seen("Waiting for a reader of f");
    return camera;
  };
  const read = await start();
  assert.equal((await run("cat", [scratch.path("f")])).bytes.length, 2 * 320 * 240 * 1.5);
  assert.equal((await read.ended()).code, 0);
  const stopped = await start();
  stopped.kill("SIGTERM");
  assert.equal((await stopped.ended()).code, 0);
});

testNeeding(["mkfifo"], "a pipe has an hour until it is first read, and then 20 s", async () => {
  using scratch = scratchFolder();
  await run("mkfifo", [scratch.path("f")]);
  const opening = Deno.open(scratch.path("f"));
  const sink = await openLocalSink(scratch.path("f"), new AbortController().signal);
  using reader = await opening;
  const realSetTimeout = setTimeout;
  const deadlineOfWrite = async (bytes) => {
    let deadlineMs;
    globalThis.setTimeout = (work, ms) => realSetTimeout(work, deadlineMs = ms);
    const writing = sink.write([bytes]);
    globalThis.setTimeout = realSetTimeout;
    for (let count = 0; count < bytes.length;) count += await reader.read(new Uint8Array(65_536));
    await writing;
    return deadlineMs;
  };
  assert.equal(await deadlineOfWrite(new Uint8Array(300_000)), 3_600_000);
  assert.equal(await deadlineOfWrite(new Uint8Array(10)), 20_000);
  await sink.close();
});
