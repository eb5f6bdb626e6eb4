/**
 * What a quarter turn costs: the same 1080p frame, developed upright and turned, in turns, on one
 * thread. It is processor time, and the ISP's alone, as statistics would only thin the difference.
 */

import process from "node:process";
import { Controller } from "../../algorithms/controller.ts";
import type { ImageFormat } from "../../formats/image.ts";
import {
  ORIENTATION_OF_ROTATION,
  swapSides,
  turnOfOrientation,
} from "../../formats/orientation.ts";
import { type Isp, type Preset, PRESETS } from "../../isp/isp.ts";
import type { IspParams } from "../../isp/params.ts";
import { openSoftwareIsp } from "../../isp/software/software_isp.ts";
import { loadTuning } from "../../tuning/load/load.ts";
import { median, type Row } from "../report.ts";
import { modeOf, packedFormat, tileChart, tuningPath } from "./inputs.ts";

const HD = { width: 1920, height: 1080 };
const MOST_RATIO = 1.15;
const WARM_UP_ROUNDS = 5;
const ROUNDS: Record<Preset, number> = { fast: 75, video: 75, best: 21 };
const FRAMES_IN_ROUND: Record<Preset, number> = { fast: 8, video: 2, best: 1 };
/** As in a video stream, so that a picture's memory has left the nearer caches when it is reused. */
const PICTURE_BUFFERS = 4;

class Developer implements Disposable {
  readonly #held: { release(): void }[] = [];

  private constructor(readonly isp: Isp) {}

  static async open(
    preset: Preset,
    format: ImageFormat,
    rotation: 0 | 90 | 270,
  ): Promise<Developer> {
    const input = packedFormat(HD);
    const turn = turnOfOrientation(ORIENTATION_OF_ROTATION[rotation]);
    const size = turn.transpose ? swapSides(HD) : HD;
    const isp = await openSoftwareIsp({
      input,
      inputBufferCount: 1,
      outputs: [{ ...size, ...turn, crop: { x: 0, y: 0, ...HD }, format, yuvEncoding: "rec709" }],
      outputBufferCount: PICTURE_BUFFERS,
      preset,
      skip: new Set(),
      threads: 1,
      keepsHistory: true,
    });
    await tileChart(isp.inputBuffers[0].view(), input);
    return new Developer(isp);
  }

  async frameMs(params: IspParams, frames: number): Promise<number> {
    const before = process.cpuUsage();
    for (let frame = 0; frame < frames; frame++) {
      if (this.#held.length === PICTURE_BUFFERS) this.#held.shift()!.release();
      this.#held.push(await this.isp.process(this.isp.inputBuffers[0], params));
    }
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000 / frames;
  }

  [Symbol.dispose](): void {
    this.isp.close();
  }
}

async function settledParams(isp: Isp): Promise<IspParams> {
  const onNotice = (): void => {};
  const { tuning } = await loadTuning({ path: tuningPath("imx477"), onNotice });
  const controller = new Controller(tuning, { compat: false, fastConvergence: false, onNotice });
  let requestId = controller.configure(modeOf(HD)).sensorRequest.id;
  for (let frame = 0;; frame++) {
    const report = { requestId, exposureUs: 10_000, analogueGain: 2, frameDurationUs: 33_333 };
    const statistics = await isp.gatherStatistics(
      isp.inputBuffers[0],
      controller.beginFrame(report),
    );
    const result = controller.finishFrame(statistics);
    if (frame === 20) return result.ispParams;
    requestId = result.sensorRequest.id;
  }
}

export async function turnRow(preset: Preset, format: ImageFormat): Promise<Row> {
  using upright = await Developer.open(preset, format, 0);
  using right = await Developer.open(preset, format, 90);
  using left = await Developer.open(preset, format, 270);
  const params = await settledParams(upright.isp);
  const rounds: number[][] = [];
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS[preset]; round++) {
    const times = [];
    for (const one of [upright, right, left]) {
      times.push(await one.frameMs(params, FRAMES_IN_ROUND[preset]));
    }
    if (round >= 0) rounds.push(times);
  }
  const ratios = [1, 2].map((at) => median(rounds.map((times) => times[at] / times[0])));
  const uprightMs = median(rounds.map(([time]) => time));
  return {
    measure: `Turned by 90° and 270° against upright, \`${preset}\`, 1080p ${format}, one thread`,
    result: `${ratios.map((ratio) => ratio.toFixed(2)).join(" and ")} times ${
      uprightMs.toFixed(1)
    } ms`,
    target: `at most ${MOST_RATIO} times`,
    met: Math.max(...ratios) <= MOST_RATIO,
  };
}

export async function turnRows(): Promise<Row[]> {
  const rows = [];
  for (const preset of PRESETS) {
    for (const format of ["yuv420", "rgb24"] as const) rows.push(await turnRow(preset, format));
  }
  return rows;
}
