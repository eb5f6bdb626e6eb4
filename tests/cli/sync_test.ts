// Sync as users run it. Everything here stays on loopback.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { assertNear, jsonLines, launch, names, refuse, succeed } from "../support/cli.ts";
import { ROOT, scratchFolder } from "../support/needs.ts";
import { loopback, openPeer, readTiming, SENSOR, serve, timingPacket } from "./sync_peer.ts";

const SMALL = "--width 64 --height 48 --preset fast --threads 1";
const LOGGED = `${SMALL} -o out.yuv --metadata out.jsonl --metadata-format jsonl`;
const trueTimesUs = (path) => jsonLines(path).map(({ startNs }) => startNs / 1000);

Deno.test("a client follows an independent sender, through bad packets and a flood", async () => {
  using scratch = scratchFolder();
  using server = await openPeer();
  using stranger = await openPeer("127.0.0.2");
  const { port, options } = await loopback();
  const client = launch(
    scratch.folder,
    `vid --sync client ${options} --sync-from 127.0.0.1 --min-adjustment 0 --framerate 25 ` +
      `--camera ${SENSOR},ppm=-90,truth=truth.jsonl --frames 40 ${LOGGED}`,
  );
  await client.seen("Sync client on");
  const slotUs = (seconds) => Math.round(Date.now() / 40 + 25 * seconds) * 40_000;
  let readyUs = slotUs(600);
  using _sending = serve(server, port, 40_000, () => readyUs);
  await client.seen("Locked");
  const bad = [
    Buffer.alloc(0),
    Buffer.alloc(39),
    Buffer.alloc(9000, 1),
    Buffer.alloc(40, 0xff),
    timingPacket(0, slotUs(0), readyUs),
    timingPacket(40_000, 0, 0),
    timingPacket(40_000, slotUs(0), 2n ** 63n),
  ];
  for (const packet of bad) await server.send(packet, port);
  for (let count = 0; count < 3000; count++) {
    await stranger.send(timingPacket(40_000, slotUs(0) + 13_000, slotUs(0)), port);
  }
  readyUs = slotUs(4);
  const { code, stderr } = await client.ended();
  assert.equal(code, 0, stderr);
  for (const count of [/wrong size 3/, /absurd 4/, /other sender \d\d/]) {
    assert.match(stderr, count);
  }
  const truth = trueTimesUs(scratch.path("truth.jsonl"));
  const frames = jsonLines(scratch.path("out.jsonl"));
  assert.equal(frames.length, 40);
  frames.forEach(({ Sequence, SyncReady, SyncTimer, SyncFrame, SyncError }, index) => {
    assertNear(truth[Sequence], readyUs + index * 40_000, 25, `frame ${index}`);
    assertNear(SyncTimer, -index * 40_000, 25);
    assertNear(SyncError, 0, 25);
    assert.deepEqual([SyncReady, SyncFrame], [true, index]);
  });
});

for (const compat of ["", "--compat"]) {
  Deno.test(`an independent receiver reads a server's frames and its start ${compat}`, async () => {
    using scratch = scratchFolder();
    using receiver = await openPeer();
    const { options } = await loopback(receiver.port);
    Deno.writeTextFileSync(
      scratch.path("tuning.json"),
      JSON.stringify({
        version: 2,
        target: "pisp",
        algorithms: [{ "rpi.sync": { group: "127.0.0.1", sync_period: 10, ready_frame: 45 } }],
      }),
    );
    await succeed(
      scratch.folder,
      `sync --server ${options} ${compat} --tuning-file tuning.json --framerate 50 ` +
        `--camera ${SENSOR},ppm=100,truth=truth.jsonl -t 200ms ${LOGGED}`,
    );
    const truth = trueTimesUs(scratch.path("truth.jsonl"));
    assert.deepEqual(receiver.received.map(({ length }) => length), [40, 40, 40, 40, 40]);
    receiver.received.map(readTiming).forEach(({ durationUs, frameUs, readyUs }, index) => {
      assertNear(durationUs, truth[1] - truth[0], 1.5);
      assertNear(frameUs, truth[10 * (index + 1)], 10);
      assertNear(readyUs, truth[45], 80);
    });
    const frames = jsonLines(scratch.path("out.jsonl"));
    assert.deepEqual(frames.map(({ Sequence }) => Sequence), [
      45,
      46,
      47,
      48,
      49,
      50,
      51,
      52,
      53,
      54,
    ]);
  });
}

Deno.test("a timelapse keeps the same frames on two clients of one machine and their server", async () => {
  using scratch = scratchFolder();
  const { options } = await loopback();
  const camera = (name, settings, role) =>
    succeed(
      scratch.folder,
      `still --sync ${role} ${options} --camera ${SENSOR},${settings},truth=${name}.truth ` +
        `--threads 1 -t 1s --timelapse 240ms -o ${name}%d.png --metadata ${name}%d.json`,
    );
  const client = "client --min-adjustment 0 --sync-from 127.0.0.1 --sync-name";
  const [{ stderr }] = await Promise.all([
    camera("s", "jitter=10", "server --sync-clients 2"),
    camera("a", "jitter=10,ppm=60,lux=3", `${client} left`),
    camera("b", "clock=3000000", `${client} ri\x1b[2Jght`),
  ]);
  assert.match(
    stderr,
    /Client ri\?\[2Jght \(127.0.0.1\) has a wall clock \d+.* ahead.*chrony or PTP/,
  );
  assert.doesNotMatch(stderr, /left \(127.0.0.1\) has a wall clock/);
  assert.match(stderr, /^left +127.0.0.1 +-?\d+ µs +locked +[\d.]+ s ago$/m);
  assert.equal(names(scratch.folder).filter((name) => name.endsWith(".png")).length, 15);
  [0, 7, 14, 22, 29].forEach((number, index) => {
    const [server, dim, early] = ["s", "a", "b"].map((name) => {
      const metadata = JSON.parse(Deno.readTextFileSync(scratch.path(`${name}${index}.json`)));
      assert.equal(metadata.SyncFrame, number);
      return trueTimesUs(scratch.path(`${name}.truth`))[metadata.Sequence];
    });
    assertNear(dim, server, 100);
    assertNear(early, server - 3e6, 100);
  });
});

Deno.test("a client steers a sensor behind the model of a Pi 5's driver", async () => {
  using scratch = scratchFolder();
  using server = await openPeer();
  const { port, options } = await loopback();
  const model = `${ROOT}/tests/models/boards.ts?board=pi5&sensors=imx219&blank=1&log=truth.jsonl`;
  const client = launch(
    scratch.folder,
    `raw --sync client ${options} --framerate 10 --min-adjustment 0 --frames 5 ` +
      "--metadata out.jsonl --metadata-format jsonl -o /dev/null",
    { env: { CAMTOOL_DEVICE_MODEL: model } },
  );
  // The model keeps its own time, which its list of frames tells.
  const path = scratch.path("truth.jsonl");
  const truths = () => existsSync(path) ? Deno.readTextFileSync(path).split("\n").slice(0, -1) : [];
  const nowUs = () => 1.7e15 + JSON.parse(truths().at(-1) ?? '{"timeUs": 0}').timeUs;
  using _sending = serve(server, port, 100_000, () => 1.7e15 + 100_000, nowUs);
  const { code, stderr } = await client.ended();
  assert.equal(code, 0, stderr);
  const frames = jsonLines(scratch.path("out.jsonl"));
  assert.equal(frames.length, 5);
  for (const { SensorTimestamp } of frames) {
    assertNear((SensorTimestamp / 1000 + 50_000) % 100_000, 50_000, 100);
  }
});

Deno.test("a long wait adds a bounded number of lines to a recording", async () => {
  using scratch = scratchFolder();
  const { options } = await loopback();
  await succeed(
    scratch.folder,
    `raw --sync server ${options} --camera ${SENSOR} --framerate 100 --ready-frame 600 --frames 3 -o take`,
  );
  assert.ok(jsonLines(scratch.path("take/unsaved.jsonl")).length <= 300);
  const frames = jsonLines(scratch.path("take/frames.jsonl"));
  assert.equal(frames.length, 3);
  for (const { sequence, metadata } of frames) assert.equal(metadata.SyncFrame, sequence - 600);
  assert.ok(frames[0].sequence >= 600);
});

Deno.test("the status port answers only reports, never at greater length, and not without end", async () => {
  using scratch = scratchFolder();
  using peer = await openPeer();
  const { statusPort, options } = await loopback();
  const server = launch(
    scratch.folder,
    `sync --server ${options} --camera ${SENSOR} ${SMALL} --ready-frame 1`,
  );
  await server.seen("Sync is ready");
  const report = Buffer.alloc(40);
  report.write("ctR1");
  for (const length of [4, 39]) await peer.send(report.subarray(0, length), statusPort);
  const startMs = performance.now();
  for (let count = 0; count < 5000; count++) await peer.send(report, statusPort);
  while (!peer.received.length && performance.now() - startMs < 30_000) {
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  server.kill("SIGINT");
  const { code, stderr } = await server.ended();
  assert.equal(code, 0, stderr);
  assert.match(stderr, /malformed report 2/);
  assert.ok(peer.received.length > 0 && peer.received.every(({ length }) => length === 40));
  assert.ok(peer.received.length <= 256 * Math.ceil((performance.now() - startMs) / 1000));
});

Deno.test("sync that is never reached ends with status 4 and the reason", async () => {
  using scratch = scratchFolder();
  using server = await openPeer();
  const { port, options } = await loopback();
  const rest = `${options} --camera ${SENSOR} ${SMALL} --sync-timeout`;
  await refuse(
    scratch.folder,
    `still --sync client ${rest} 300ms -o a.png`,
    4,
    /No sync after 0.3 s.*No server/,
  );
  await refuse(
    scratch.folder,
    `sync --server --sync-clients 2 ${rest} 300ms`,
    4,
    /Only 0 of 2 clients/,
  );
  using _sending = serve(server, port, 40_000, () => Date.now() * 1000);
  await refuse(
    scratch.folder,
    `sync --client ${rest} 3s -o a.yuv`,
    4,
    /Error.*25.00 fps and this camera at 30.00/,
  );
  assert.deepEqual(names(scratch.folder), []);
});

Deno.test("what cannot be synchronised is refused before anything is written", async () => {
  using scratch = scratchFolder();
  const { options } = await loopback();
  for (
    const [line, message] of [
      ["sync", /--server or --client/],
      ["sync --server --client", /--server or --client/],
      ["vid --sync client --sync-from pi.local", /an IPv4 address/],
      ["raw --sync client --framerate 0 -o take", /fixed --framerate/],
      [
        "raw --sync client --sync-interface nowhere0 -o take",
        /No IPv4 interface.*lo \(127.0.0.1\)/,
      ],
      [`raw --sync client --camera ${SENSOR},paced=0 -o take`, /real time/],
      ["still --sync server --keypress", /--keypress cannot go with --sync/],
    ]
  ) {
    const [command, ...rest] = line.split(" ");
    await refuse(
      scratch.folder,
      `${command} ${rest.includes("--camera") ? "" : `--camera ${SENSOR}`} ${options} ${
        rest.join(" ")
      }`,
      2,
      message,
    );
  }
  assert.ok(!existsSync(scratch.path("take")));
});

Deno.test("a synchronised still takes the rate that its shutter allows", async () => {
  using scratch = scratchFolder();
  const { options } = await loopback();
  const { stderr } = await succeed(
    scratch.folder,
    `still --sync server ${options} --camera ${SENSOR} --shutter 60ms --ready-frame 5 ` +
      "-t 200ms --metadata a.json",
  );
  assert.match(stderr, /at 15 fps/);
  assert.doesNotMatch(stderr, /limited/);
  const { ExposureTime, SyncFrame } = JSON.parse(Deno.readTextFileSync(scratch.path("a.json")));
  assertNear(ExposureTime, 60_000, 15);
  assert.equal(SyncFrame, 3);
});
