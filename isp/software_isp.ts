import { CamtoolError } from "../common/errors.ts";
import { describeSize } from "../common/geometry.ts";
import { clamp } from "../common/numbers.ts";
import { imageBytes } from "../formats/image.ts";
import { checkFrameSize, frameBytes, MAX_FRAME_SIDE, rowBytes } from "../formats/raw_format.ts";
import type { DetailMeter } from "./detail/detail_meter.ts";
import { FramePlanner } from "./frame_plan.ts";
import { Heap } from "./heap.ts";
import type { Isp, IspConfiguration, IspResult, OutputSpec } from "./isp.ts";
import { type Address, linkKernels } from "./kernels.ts";
import { PITCH } from "./kernels/layout.ts";
import kernelBytes from "./kernels/main.wasm" with { type: "bytes" };
import { Meter } from "./measure/meter.ts";
import { planOutput } from "./output/plan.ts";
import { rowsToKeep, SINK_SCRATCH_PLANES } from "./output/sink.ts";
import type { IspParams } from "./params.ts";
import { BAND_ROWS, type StreamPlan } from "./pipeline.ts";
import { PRESET_TRAITS } from "./presets.ts";
import { COLOUR_PLANES } from "./rows.ts";
import { checkArithmetic } from "./self_check.ts";
import type { Statistics, StatisticsRequest } from "./statistics.ts";
import { windowFor } from "./window.ts";
import { WorkerPool } from "./worker_pool.ts";

/** With more threads than this, each spends as long on the rows around its own as on those. */
const MAX_THREADS = 16;

/** Compiled once, so that every ISP and thread shares the optimised code. */
let kernelModule: WebAssembly.Module | undefined;

function checkOutput({ crop, width, height }: OutputSpec, { input }: IspConfiguration): void {
  const fits = (start: number, length: number, limit: number): boolean =>
    Number.isInteger(start) && Number.isInteger(length) && start >= 0 && length >= 1 &&
    start + length <= limit;
  if (!fits(0, width, MAX_FRAME_SIDE) || !fits(0, height, MAX_FRAME_SIDE)) {
    throw new CamtoolError(
      "usage",
      `The picture's size is ${width}x${height}; each side must be 1 to ${MAX_FRAME_SIDE} pixels`,
    );
  }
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
  for (const output of outputs) checkOutput(output, configuration);
}

/** Makes the pictures, on threads of its own. */
class Developer {
  readonly #planner: FramePlanner;
  readonly #claims: Int32Array;
  /** The sets of pictures that nobody holds. */
  readonly #free: Uint8Array[][];
  readonly #pool: WorkerPool;
  #isBusy = false;

  constructor(heap: Heap, module: WebAssembly.Module, readonly configuration: IspConfiguration) {
    const { input, outputs, preset } = configuration;
    const traits = PRESET_TRAITS[preset];
    const crops = outputs.map((output) => output.crop);
    const top = Math.min(...crops.map((crop) => crop.y));
    const bottom = Math.max(...crops.map((crop) => crop.y + crop.height));
    const bands = Math.ceil((bottom - top) / BAND_ROWS);
    this.#free = Array.from(
      { length: configuration.outputBufferCount },
      () => outputs.map((output) => heap.array(Uint8Array, imageBytes(output))),
    );
    this.#claims = heap.array(Int32Array, bands);
    const stream: StreamPlan = {
      input,
      window: windowFor(input, crops, traits.margin),
      outputs: outputs.map((output) => planOutput(heap, preset, output)),
      top,
      claims: this.#claims.byteOffset,
      bands,
      // The later stages need only a few of the margin's rows, so it costs about half as much.
      startCost: traits.margin / 2 / BAND_ROWS,
      threads: clamp(Math.floor(configuration.threads) || 1, 1, Math.min(MAX_THREADS, bands)),
    };
    const extent = { firstRow: top >> 1, lastRow: bottom >> 1, span: stream.window.span };
    this.#planner = new FramePlanner(heap, configuration, extent);
    const scratchPlanes = traits.scratchPlanes + rowsToKeep(stream.outputs) * COLOUR_PLANES +
      outputs.length * SINK_SCRATCH_PLANES;
    this.#pool = new WorkerPool(Array.from({ length: stream.threads }, (_, index) => {
      const scratch = heap.allocate(scratchPlanes * PITCH);
      return { module, memory: heap.memory, stream, index, scratch, scratchPlanes };
    }));
  }

  async develop(frame: Address, params: IspParams): Promise<IspResult> {
    if (this.#isBusy) throw new Error("The ISP is still processing a frame");
    const buffers = this.#free.pop();
    if (!buffers) throw new Error("All of the ISP's pictures are held: release one first");
    let isHeld = true;
    const release = (): void => {
      if (isHeld) this.#free.push(buffers);
      isHeld = false;
    };
    const { input, outputs } = this.configuration;
    const pixels = [input, ...outputs].reduce((sum, size) => sum + size.width * size.height, 0);
    this.#isBusy = true;
    try {
      const plan = this.#planner.plan(frame, params, buffers.map((buffer) => buffer.byteOffset));
      this.#claims.fill(0);
      // Generous enough for an emulator on a loaded machine.
      await this.#pool.run(plan, 120_000 + pixels / 100);
    } catch (error) {
      release();
      throw error;
    } finally {
      this.#isBusy = false;
    }
    const images = outputs.map(({ width, height, format, yuvEncoding }, index) => (
      { width, height, format, yuvEncoding, data: buffers[index] }
    ));
    return { images, release };
  }

  close(): void {
    this.#pool.close(new Error("The ISP has been closed"));
  }
}

/**
 * Sets up the ISP for one stream. It resolves before the threads have started, so that they start
 * while the first frame is read and measured. Statistics may be gathered during a `process` call.
 */
export async function openSoftwareIsp(configuration: IspConfiguration): Promise<Isp> {
  checkConfiguration(configuration);
  const module = kernelModule ??= await WebAssembly.compile(kernelBytes);
  const heap = new Heap();
  const inputBuffers = Array.from(
    { length: configuration.inputBufferCount },
    () => heap.array(Uint8Array, frameBytes(configuration.input)),
  );
  const kernels = linkKernels(module, heap.memory);
  if (configuration.outputs.length) checkArithmetic(heap, kernels);
  const meter = new Meter(heap, kernels, configuration);
  const developer = configuration.outputs.length
    ? new Developer(heap, module, configuration)
    : undefined;
  const addressOf = (frame: Uint8Array): Address => {
    const isOurs = frame.buffer instanceof SharedArrayBuffer &&
      inputBuffers.some((buffer) => buffer.byteOffset === frame.byteOffset);
    if (!isOurs) throw new Error("A raw frame must be in one of the ISP's input buffers");
    return frame.byteOffset;
  };
  let detailMeter: Promise<DetailMeter> | undefined;
  return {
    inputBuffers,
    async gatherStatistics(frame: Uint8Array, request: StatisticsRequest): Promise<Statistics> {
      const address = addressOf(frame);
      const statistics = meter.measure(address, request);
      const { ae, awb, af } = request.detail ?? {};
      if (!ae && !awb && !af) return statistics;
      detailMeter ??= import("./detail/detail_meter.ts")
        .then(({ DetailMeter }) => new DetailMeter(heap, configuration));
      return { ...statistics, detail: (await detailMeter).measure(address, request) };
    },
    process: async (frame: Uint8Array, params: IspParams): Promise<IspResult> =>
      await developer?.develop(addressOf(frame), params) ?? { images: [], release() {} },
    close: () => developer?.close(),
  };
}
