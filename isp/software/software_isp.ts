/**
 * The software ISP: raw frames in, statistics and pictures out, on the processor alone.
 *
 * A sensor gives one colour at each pixel, with noise, defects and dark corners. A chain of stages
 * mends these, fills in the missing colours and converts the result for display (`chain.ts`).
 * Taking the whole frame through one stage after another would spend its time waiting for memory.
 * So the frame goes through all the stages a row at a time, and each stage keeps only the few rows
 * that the next one reads, which stay in the cache. The arithmetic is done by kernels: WebAssembly
 * functions that work on one row, eight integers at a time. TypeScript only tells them where.
 *
 * Raw frames, tables and pictures lie in one shared memory, so threads pass addresses and copy no
 * frames. For each frame the calling thread turns the crops and parameters into plans
 * (`crop_plan.ts`, `frame_plan.ts`), and worker threads share out its rows (`threads/`). Statistics
 * read only a sample of the rows, and are gathered on the calling thread (`measure/`).
 */

import { CamtoolError } from "../../common/errors.ts";
import { describeSize, type Rectangle, type Size } from "../../common/geometry.ts";
import { bufferInMemory, type FrameBuffer } from "../../formats/frame_buffer.ts";
import { checkFrameSize, frameBytes, MAX_FRAME_SIDE, rowBytes } from "../../formats/raw_format.ts";
import type { DetailMeter } from "./plugin_statistics/detail_meter.ts";
import { FrameDispatcher } from "./threads/frame_dispatcher.ts";
import { Heap } from "./memory/heap.ts";
import type { Isp, IspConfiguration, IspResult, ProcessOptions } from "../isp.ts";
import { type Address, linkKernels } from "./kernels/link.ts";
import kernelBytes from "./kernels/main.wasm" with { type: "bytes" };
import { StatisticsMeter } from "./measure/meter.ts";
import type { IspParams } from "../params.ts";
import { checkArithmetic } from "./kernels/self_check.ts";
import type { Statistics, StatisticsRequest } from "../statistics.ts";

/** Compiled once, so that every ISP and thread shares the optimised code. */
let kernelModule: WebAssembly.Module | undefined;

function fits(start: number, length: number, limit: number): boolean {
  return Number.isInteger(start) && Number.isInteger(length) && start >= 0 && length >= 1 &&
    start + length <= limit;
}

function checkPictureSize({ width, height }: Size): void {
  if (!fits(0, width, MAX_FRAME_SIDE) || !fits(0, height, MAX_FRAME_SIDE)) {
    throw new CamtoolError(
      "usage",
      `The picture's size is ${width}x${height}; each side must be 1 to ${MAX_FRAME_SIDE} pixels`,
    );
  }
}

function checkCrop(crop: Rectangle, input: Size): void {
  if (!fits(crop.x, crop.width, input.width) || !fits(crop.y, crop.height, input.height)) {
    throw new CamtoolError(
      "usage",
      `The crop of ${describeSize(crop)} at ${crop.x},${crop.y} is not a whole number of pixels ` +
        `inside the ${describeSize(input)} frame`,
    );
  }
}

function checkConfiguration(configuration: IspConfiguration): void {
  const { input, outputs } = configuration;
  checkFrameSize(input, "The raw frame", "usage");
  if (input.strideBytes < rowBytes(input, input.width)) {
    throw new CamtoolError(
      "usage",
      `A stride of ${input.strideBytes} bytes does not hold a raw row`,
    );
  }
  for (const output of outputs) {
    checkPictureSize(output);
    checkCrop(output.crop, input);
  }
}

function checkCrops(crops: readonly Rectangle[], { input, outputs }: IspConfiguration): void {
  if (crops.length !== outputs.length) {
    throw new Error(`Each output needs one crop, but ${crops.length} came for ${outputs.length}`);
  }
  for (const crop of crops) checkCrop(crop, input);
}

/**
 * Sets up the ISP for one stream. It resolves before the threads have started, so that they start
 * while the first frame is read and measured. Statistics may be gathered during a `process` call.
 */
export async function openSoftwareIsp(configuration: IspConfiguration): Promise<Isp> {
  checkConfiguration(configuration);
  const module = kernelModule ??= await WebAssembly.compile(kernelBytes);
  const { input } = configuration;
  const heap = new Heap();
  const inputBuffers = Array.from(
    { length: configuration.inputBufferCount },
    () => bufferInMemory(heap.array(Uint8Array, frameBytes(input)), input.strideBytes),
  );
  const kernels = linkKernels(module, heap.memory);
  if (configuration.outputs.length) checkArithmetic(heap, kernels);
  const meter = new StatisticsMeter(heap, kernels, configuration);
  const dispatcher = configuration.outputs.length
    ? new FrameDispatcher(heap, module, configuration)
    : undefined;
  const addressOf = (frame: FrameBuffer): Address => {
    if (inputBuffers.includes(frame)) return frame.view().byteOffset;
    throw new Error("A raw frame must be in one of the ISP's input buffers");
  };
  let detailMeter: Promise<DetailMeter> | undefined;
  return {
    inputBuffers,
    async gatherStatistics(frame: FrameBuffer, request: StatisticsRequest): Promise<Statistics> {
      const address = addressOf(frame);
      const statistics = meter.measure(address, request);
      if (request.wantNoise) {
        const { measureNoise } = await import("./measure/noise_meter.ts");
        const noise = measureNoise(configuration.input, frame.view(), request);
        if (noise) statistics.noise = noise;
      }
      const { ae, awb, af } = request.detail ?? {};
      if (!ae && !awb && !af) return statistics;
      detailMeter ??= import("./plugin_statistics/detail_meter.ts")
        .then(({ DetailMeter }) => new DetailMeter(heap, configuration));
      return { ...statistics, detail: (await detailMeter).measure(address, request) };
    },
    async process(
      frame: FrameBuffer,
      params: IspParams,
      options: ProcessOptions = {},
    ): Promise<IspResult> {
      if (options.crops) checkCrops(options.crops, configuration);
      return await dispatcher?.develop(addressOf(frame), params, options) ??
        { images: [], release() {} };
    },
    close: () => dispatcher?.close(),
  };
}
