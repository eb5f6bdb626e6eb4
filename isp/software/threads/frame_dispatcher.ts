import { clamp } from "../../../common/numbers.ts";
import { bufferInMemory, imageIn, tightStrideBytes } from "../../../formats/frame_buffer.ts";
import { imageBytes } from "../../../formats/image.ts";
import { type BandDivision, BandScheduler, FRAMES_AT_ONCE, slotOf } from "./band_scheduler.ts";
import { FramePlanner, planHistory } from "../frame_plan.ts";
import type { Heap } from "../memory/heap.ts";
import type { IspConfiguration, IspResult } from "../../isp.ts";
import type { Address } from "../kernels/link.ts";
import { PITCH } from "../kernels/layout.ts";
import { type OutputPlan, planOutput } from "../output/plan.ts";
import { PICTURE_SCRATCH_PLANES, rowsToKeep } from "../output/picture_writer.ts";
import type { IspParams } from "../../params.ts";
import { BAND_ROWS, type StreamPlan } from "./develop_bands.ts";
import { PRESET_TRAITS } from "../presets.ts";
import { COLOUR_PLANES } from "../memory/rows.ts";
import { KEPT_MARGIN_ROWS } from "../memory/kept_frames.ts";
import { windowFor } from "../memory/window.ts";
import { WorkerPool } from "./worker_pool.ts";

/** With more threads than this, each spends as long on the rows around its own as on those. */
const MAX_THREADS = 16;

function divide(
  sensorRows: number,
  outputs: readonly OutputPlan[],
  { preset, threads }: IspConfiguration,
): BandDivision {
  const bands = Math.ceil(sensorRows / BAND_ROWS);
  // A band makes pairs of scaled lines, which read less than two filters' lengths beyond it.
  const filterRows = Math.max(...outputs.map(({ scaling }) => scaling?.lines.length ?? 0));
  const rowsBeyond = 2 * KEPT_MARGIN_ROWS + 2 * filterRows;
  return {
    bands,
    threads: clamp(Math.floor(threads) || 1, 1, Math.min(MAX_THREADS, bands)),
    // The later stages need only a few of the margin's rows, so it costs about half as much.
    startCost: PRESET_TRAITS[preset].margin / 2 / BAND_ROWS,
    reach: Math.ceil(2 * rowsBeyond / BAND_ROWS),
  };
}

/** Makes the pictures, on threads of its own, in the order in which they are asked for. */
export class FrameDispatcher {
  /** Each frame in hand has tables of its own. */
  readonly #planners: FramePlanner[];
  readonly #scheduler: BandScheduler;
  /** The sets of pictures that nobody holds. */
  readonly #free: Uint8Array[][];
  readonly #pool: WorkerPool;
  readonly #deadlineMs: number;
  /** Resolves when the last frame that was asked for has been handed to the threads. */
  #handedOver: Promise<unknown> = Promise.resolve();
  readonly #slotsBusy: Promise<unknown>[] = [];
  #frames = 0;

  constructor(heap: Heap, module: WebAssembly.Module, readonly configuration: IspConfiguration) {
    const { input, outputs, preset } = configuration;
    const traits = PRESET_TRAITS[preset];
    const crops = outputs.map((output) => output.crop);
    const top = Math.min(...crops.map((crop) => crop.y));
    const bottom = Math.max(...crops.map((crop) => crop.y + crop.height));
    this.#free = Array.from(
      { length: configuration.outputBufferCount },
      () => outputs.map((output) => heap.array(Uint8Array, imageBytes(output))),
    );
    const plans = outputs.map((output) => planOutput(heap, preset, output));
    const division = divide(bottom - top, plans, configuration);
    const words = heap.array(Int32Array, BandScheduler.wordsFor(division));
    this.#scheduler = new BandScheduler(words, division);
    const window = windowFor(input, crops, traits.margin);
    const scheduler = words.byteOffset;
    const stream: StreamPlan = { input, window, outputs: plans, top, scheduler, division };
    const extent = { firstRow: top >> 1, lastRow: bottom >> 1, span: window.span };
    const history = planHistory(heap, extent);
    this.#planners = Array.from(
      { length: FRAMES_AT_ONCE },
      () => new FramePlanner(heap, configuration, history),
    );
    const scratchPlanes = traits.scratchPlanes + rowsToKeep(plans) * COLOUR_PLANES +
      outputs.length * PICTURE_SCRATCH_PLANES;
    this.#pool = new WorkerPool(Array.from({ length: division.threads }, () => {
      const scratch = heap.allocate(scratchPlanes * PITCH);
      return { module, memory: heap.memory, stream, scratch, scratchPlanes };
    }));
    const pixels = [input, ...outputs].reduce((sum, size) => sum + size.width * size.height, 0);
    // Generous enough for an emulator on a loaded machine.
    this.#deadlineMs = 120_000 + FRAMES_AT_ONCE * pixels / 100;
  }

  async develop(frame: Address, params: IspParams): Promise<IspResult> {
    const started = this.#handedOver.then(async () => {
      await this.#slotsBusy[slotOf(this.#frames + 1)];
      return this.#start(frame, params);
    });
    this.#handedOver = started.catch(() => {});
    const { result, finished } = await started;
    await finished;
    return result;
  }

  close(): void {
    this.#pool.close(new Error("The ISP has been closed"));
  }

  #start(frame: Address, params: IspParams): { result: IspResult; finished: Promise<void> } {
    this.#pool.checkOpen();
    const buffers = this.#free.at(-1);
    if (!buffers) throw new Error("All of the ISP's pictures are held: release one first");
    const number = this.#frames + 1;
    const addresses = buffers.map((buffer) => buffer.byteOffset);
    const plan = this.#planners[slotOf(number)].plan(frame, params, addresses);
    this.#free.pop();
    this.#scheduler.post(this.#frames = number);
    const finished = this.#pool.run({ number, plan }, this.#deadlineMs);
    this.#slotsBusy[slotOf(number)] = finished.catch(() => {});

    const images = this.configuration.outputs.map((output, at) =>
      imageIn(bufferInMemory(buffers[at], tightStrideBytes(output)), output)
    );
    let isHeld = true;
    const release = (): void => {
      if (isHeld) this.#free.push(buffers);
      isHeld = false;
    };
    return { result: { images, release }, finished };
  }
}
