/**
 * What post-processing adds to a 1080p frame, in processor time over all threads. Each list of stages
 * runs on the software ISP's pictures as it does behind a camera. The small picture is the ISP's
 * work, so it is measured apart, by developing the same frame with and without it in turns.
 */

import process from "node:process";
import type { FrameParts } from "../camera/frame.ts";
import type { Image } from "../formats/image.ts";
import type { Isp, OutputSpec } from "../isp/isp.ts";
import { openSoftwareIsp } from "../isp/software/software_isp.ts";
import { stageFromSettings } from "../jobs/stages/built_in.ts";
import { PostProcessor } from "../jobs/stages/post_processor.ts";
import { openCamera } from "../camera/open_camera.ts";
import { median, type Row } from "./report.ts";
import { threadCpuUs } from "./thread_clock.ts";

const TARGET_MS = 1.5;
const SIZE = { width: 1920, height: 1080 };
const LORES = { width: 128, height: 96 };
const ROUNDS = 9;
/** At rpicam-apps' default period. */
const MOTION = ["motion_detect", { frame_period: 5 }] as const;
const TEXT = ["annotate_cv", { text: "%F %T frame %frame exp %exp ag %ag dg %dg" }] as const;

/** The median of several rounds' means, so that frames which are not inspected count too. */
async function stagesMs(
  list: readonly (readonly [string, object])[],
  frame: FrameParts,
  images: Image[],
  framesPerRound: number,
): Promise<number> {
  const stages = await Promise.all(list.map((entry) => stageFromSettings(...entry)));
  const processor = new PostProcessor(stages, LORES, () => {});
  const develop = () => Promise.resolve({ images, [Symbol.dispose](): void {} });
  const analysis = { ...frame.analysis, develop, release: undefined };
  const original = images[0].data.slice();
  const means = [];
  for (let round = 0, Sequence = 0; round < ROUNDS; round++) {
    let totalUs = 0;
    for (let count = 0; count < framesPerRound; count++, Sequence++) {
      images[0].data.set(original);
      const metadata = { ...frame.metadata, Sequence };
      const startUs = threadCpuUs();
      await (await processor.afterAnalysis({ ...frame, analysis, metadata })).develop();
      totalUs += threadCpuUs() - startUs;
    }
    means.push(totalUs / framesPerRound / 1000);
  }
  images[0].data.set(original);
  return median(means);
}

/** A frame's share of the cost, where the picture is made for one frame in `period`. */
async function smallPictureMs(
  frame: FrameParts,
  outputs: readonly OutputSpec[],
  period: number,
): Promise<number> {
  const { format: input, result: { ispParams } } = frame.analysis.raw!;
  const isps = await Promise.all([1, 2].map((count) =>
    openSoftwareIsp({
      ...{ input, inputBufferCount: 1, outputs: outputs.slice(0, count), outputBufferCount: 1 },
      ...{ preset: "video", skip: new Set(), threads: 1, keepsHistory: true },
    })
  ));
  const developMs = async (isp: Isp): Promise<number> => {
    const start = process.cpuUsage();
    for (let at = 0; at < period; at++) {
      (await isp.process(isp.inputBuffers[0], ispParams, { isMainOnly: at > 0 })).release();
    }
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000 / period;
  };
  for (const isp of isps) isp.inputBuffers[0].view().set(frame.source.buffer.view());
  const differences = [];
  for (let count = 0; count < 60; count++) {
    const withoutMs = await developMs(isps[0]);
    differences.push(await developMs(isps[1]) - withoutMs);
  }
  for (const isp of isps) isp.close();
  return median(differences);
}

export async function run(): Promise<Row[]> {
  await using camera = await openCamera({ camera: "sim:paced=0" });
  await camera.start({ pictures: [SIZE, LORES], sharesCrop: true });
  let frame = (await camera.nextFrame())!;
  while (!frame.settled) {
    frame[Symbol.dispose]();
    frame = (await camera.nextFrame())!;
  }
  using pictures = await frame.develop();
  const time = (list: Parameters<typeof stagesMs>[0], framesPerRound: number): Promise<number> =>
    stagesMs(list, frame, pictures.images, framesPerRound);
  const inMs = (ms: number): string => `${ms.toFixed(2)} ms`;
  const bothMs = await time([MOTION, TEXT], 100);
  const loresMs = await smallPictureMs(frame, camera.running.outputs, MOTION[1].frame_period);
  const everyLoresMs = await smallPictureMs(frame, camera.running.outputs, 1);
  const rows = [
    { measure: "motion_detect and annotate_cv", result: inMs(bothMs) },
    { measure: "The software ISP's 128x96 picture, on one frame in 5", result: inMs(loresMs) },
    {
      measure: "Motion detection and text at 1080p, in all",
      result: inMs(bothMs + loresMs),
      target: `under ${TARGET_MS} ms`,
      met: bothMs + loresMs < TARGET_MS,
    },
    { measure: "The 128x96 picture on every frame", result: inMs(everyLoresMs) },
    { measure: "negate", result: inMs(await time([["negate", {}]], 20)) },
    { measure: "sobel_cv, ksize 5", result: inMs(await time([["sobel_cv", { ksize: 5 }]], 5)) },
  ];
  frame[Symbol.dispose]();
  return rows;
}
