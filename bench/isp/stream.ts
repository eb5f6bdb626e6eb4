/**
 * Streams packed 10-bit frames through statistics, the algorithms and the ISP to YUV 4:2:0. For
 * each count that it reads, it develops that many frames and prints the mean milliseconds a frame
 * and its peak memory in MB. Arguments: width, height, threads, preset and sensor. As in `vid`, each
 * frame is measured while those before are still being developed.
 */

import process from "node:process";
import { createInterface } from "node:readline";
import { Controller } from "../../algorithms/controller.ts";
import { FRAMES_AT_ONCE } from "../../isp/software/threads/band_scheduler.ts";
import type { Preset } from "../../isp/isp.ts";
import { openSoftwareIsp } from "../../isp/software/software_isp.ts";
import { loadTuning } from "../../tuning/load/load.ts";
import { modeOf, packedFormat, tileChart, tuningPath } from "./inputs.ts";

const [width, height, threads] = Deno.args.map(Number);
const [preset, sensor] = Deno.args.slice(3);
const size = { width, height };
const crop = { x: 0, y: 0, ...size };
const input = packedFormat(size);
// As many buffers as a video stream has in flight, where memory is measured.
const buffers = width * height <= 1920 * 1080 ? 4 : FRAMES_AT_ONCE;
const isp = await openSoftwareIsp({
  input,
  inputBufferCount: buffers,
  outputs: [{ ...size, crop, format: "yuv420", yuvEncoding: "rec709" }],
  outputBufferCount: buffers,
  preset: preset as Preset,
  skip: new Set(),
  threads,
  keepsHistory: true,
});
for (const frame of isp.inputBuffers) await tileChart(frame.view(), input);

const onNotice = (): void => {};
const { tuning } = await loadTuning({
  path: tuningPath(sensor),
  onNotice,
});
const controller = new Controller(tuning, { compat: false, fastConvergence: false, onNotice });
let requestId = controller.configure(modeOf(size)).sensorRequest.id;

const held: { release(): void }[] = [];
let frames = 0;
const developing: Promise<unknown>[] = [];

async function startFrame(): Promise<void> {
  const frame = isp.inputBuffers[frames++ % buffers];
  const report = { requestId, exposureUs: 10_000, analogueGain: 2, frameDurationUs: 33_333 };
  const result = controller.finishFrame(
    await isp.gatherStatistics(frame, controller.beginFrame(report)),
  );
  requestId = result.sensorRequest.id;
  if (developing.length === FRAMES_AT_ONCE) await developing.shift();
  if (held.length + developing.length >= buffers) held.shift()!.release();
  developing.push(isp.process(frame, result.ispParams).then((pictures) => held.push(pictures)));
}

for await (const count of createInterface({ input: process.stdin })) {
  const startMs = performance.now();
  for (let done = 0; done < Number(count); done++) await startFrame();
  await Promise.all(developing.splice(0));
  const meanMs = (performance.now() - startMs) / Number(count);
  const peakKb = /VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))![1];
  console.log(meanMs, Number(peakKb) * 1024 / 1e6);
}
isp.close();
