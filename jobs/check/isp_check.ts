/**
 * Compares a board's hardware ISP with the software one, block by block.
 *
 * The blocks are tried one at a time on a made-up frame, which needs no light. Then one of the
 * camera's own frames takes the whole way that video takes, which on a Pi 5 alone tries the front
 * end and its compression.
 */

import { IspComparison } from "../../camera/isps/comparison.ts";
import { histogramMean, type IspDifference, isTooLarge } from "../../camera/isps/differences.ts";
import { openHardwareIsp } from "../../camera/isps/hardware_stream_isp.ts";
import { asHardwareSetupFailure, HardwareSetupFailure } from "../../camera/isps/setup_failure.ts";
import { ispConfigurationOf } from "../../camera/isps/software_stream_isp.ts";
import type { Rotation } from "../../camera/rotation.ts";
import { planStream, type StreamPlan } from "../../camera/stream_plan.ts";
import { CamtoolError } from "../../common/errors.ts";
import { clamp } from "../../common/numbers.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import { openSoftwareIsp } from "../../isp/software/software_isp.ts";
import type { Target } from "../../isp/statistics.ts";
import type { HardwareIsp } from "../../sources/hardware.ts";
import type { SensorMode, SourceFrame } from "../../sources/source.ts";
import type { Verdict } from "./findings.ts";
import { BLOCK_TRIALS, PLAIN_PARAMS, trialFrame } from "./isp_trials.ts";
import type { TestedCamera } from "./scripted_stream.ts";

export interface BlockResult {
  block: string;
  verdict: Verdict;
  differences: IspDifference[];
  /** Why there are none. */
  note?: string;
}

export interface IspCheck {
  target: Target;
  mode: SensorMode;
  blocks: BlockResult[];
}

interface OpenIsps {
  plan: StreamPlan;
  hardware: HardwareIsp;
  comparison: IspComparison;
}

const PICTURE_SIZE = { width: 640, height: 480 };
/** The camera's frame is exposed towards this mean level, on the 16-bit scale, and must reach the least. */
const LEVEL = { aim: 12_000, least: 2000 };
const LONGEST_EXPOSURE_US = 50_000;
/** Longer than any sensor's delays. */
const FRAMES_PER_EXPOSURE = 6;
const EXPOSURE_STEPS = 3;

function resultOf(block: string, differences: IspDifference[]): BlockResult {
  return { block, verdict: differences.some(isTooLarge) ? "differs" : "agrees", differences };
}

async function* withIsps(
  camera: TestedCamera,
  mode: SensorMode,
  mayCompress: boolean,
  trials: (isps: OpenIsps) => AsyncGenerator<BlockResult>,
): AsyncGenerator<BlockResult> {
  const { source } = camera, board = source.boardIsp!;
  await source.stop();
  // The hardware cannot put a sensor on its side upright, so that turn is undone.
  const rotation = (360 - (source.info.uprightRotation ?? 0)) % 360 as Rotation;
  const options = {
    mode,
    rotation,
    pictures: [PICTURE_SIZE],
    bufferCount: 4,
    developsCopies: true,
  };
  const plan = await planStream(source, options, { mayCompress });
  const hardware = await asHardwareSetupFailure(openHardwareIsp(board, plan));
  try {
    const configuration = ispConfigurationOf(plan);
    using comparison = await IspComparison.open(
      hardware,
      board.target,
      openSoftwareIsp,
      configuration,
    );
    yield* trials({ plan, hardware, comparison });
  } finally {
    await source.stop();
    await hardware.close();
  }
}

async function* tryBlocks({ plan, hardware, comparison }: OpenIsps): AsyncGenerator<BlockResult> {
  const frame = { buffer: hardware.inputBuffers[plan.bufferCount] };
  await hardware.fill(frame.buffer, trialFrame(plan.stream.format as RawFormat));
  for (const { block, params, isFine, only = plan.hardware } of BLOCK_TRIALS) {
    if (only !== plan.hardware) continue;
    const order = { params: { ...PLAIN_PARAMS, ...params }, outputs: plan.outputs };
    yield resultOf(block, await comparison.comparePictures(frame, order, isFine));
  }
  if (plan.hardware !== "bcm2835") return;
  yield resultOf("Statistics", await comparison.compareStatistics(frame, PLAIN_PARAMS));
}

/** Starts the camera, and gives a frame that is as near the aim as a few steps can bring it. */
async function exposedFrame(
  camera: TestedCamera,
  { plan, hardware }: OpenIsps,
  levelOf: (frame: SourceFrame) => Promise<number>,
): Promise<{ frame: SourceFrame; level: number }> {
  const { exposureUs, analogueGain, frameDurationUs } = plan.stream.mode;
  let request = { id: 0, exposureUs: 2000, analogueGain: analogueGain.min, frameDurationUs };
  await camera.source.start(hardware.inputBuffers.slice(0, plan.bufferCount), request);
  for (let step = 1;; step++) {
    for (let count = 1; count < FRAMES_PER_EXPOSURE; count++) (await camera.nextFrame()).release();
    const frame = await camera.nextFrame();
    const level = await levelOf(frame);
    if (step === EXPOSURE_STEPS) return { frame, level };
    frame.release();
    const totalUs = request.exposureUs * request.analogueGain * clamp(LEVEL.aim / level, 0.05, 30);
    const timeUs = clamp(totalUs, exposureUs.min, Math.min(exposureUs.max, LONGEST_EXPOSURE_US));
    const gain = clamp(totalUs / timeUs, analogueGain.min, analogueGain.max);
    request = { id: step, exposureUs: timeUs, analogueGain: gain, frameDurationUs };
    camera.source.queueRequest(request);
  }
}

async function* tryCameraFrame(camera: TestedCamera, isps: OpenIsps): AsyncGenerator<BlockResult> {
  const { plan, hardware, comparison } = isps;
  const { blackLevels = PLAIN_PARAMS.blackLevels } = plan.stream.description;
  const params = { ...PLAIN_PARAMS, blackLevels };
  const request = { target: plan.hardware!, blackLevels, colourGains: params.colourGains };
  hardware.measureAs?.(request);
  const { frame, level } = await exposedFrame(
    camera,
    isps,
    async (one) => histogramMean((await comparison.measureInSoftware(one, request)).histogram),
  );
  try {
    const results = [
      resultOf("Camera's statistics", await comparison.compareStatistics(frame, params)),
      resultOf(
        "Camera's picture",
        await comparison.comparePictures(frame, { params, outputs: plan.outputs }),
      ),
    ];
    for (const result of results) {
      const isTelling = level >= LEVEL.least || result.verdict === "differs";
      yield isTelling ? result : { ...result, verdict: "unmeasured", note: "too dark" };
    }
  } finally {
    frame.release();
  }
}

/** For a source that has a `boardIsp`. A job that fails ends the trials, since the ISP may have hung. */
export async function checkIsp(camera: TestedCamera, mode: SensorMode): Promise<IspCheck> {
  const blocks: BlockResult[] = [];
  try {
    for await (const result of withIsps(camera, mode, false, tryBlocks)) blocks.push(result);
    const live = withIsps(camera, mode, true, (isps) => tryCameraFrame(camera, isps));
    for await (const result of live) blocks.push(result);
  } catch (error) {
    camera.signal.throwIfAborted();
    const isSetup = error instanceof HardwareSetupFailure;
    if (!isSetup && !(error instanceof CamtoolError)) throw error;
    const verdict = isSetup && !error.isFault ? "skipped" : "differs";
    const block = isSetup ? "Setting up" : "Running jobs";
    blocks.push({ block, verdict, differences: [], note: error.message });
  }
  return { target: camera.source.boardIsp!.target, mode, blocks };
}
