/**
 * Hands frames to the ISP's threads, and their pictures back, in the order of asking.
 *
 * Two frames may be in hand at once, so that a thread which has finished its share of one can start
 * on the next. Each has a slot with tables of its own, and a third frame waits for the older one's
 * slot. When its turn comes, a frame is given free picture buffers, its crops and parameters are
 * turned into plans, and the plans go to every thread. The threads share the rows out among
 * themselves, and the frame is done when all have answered.
 */

import type { Rectangle } from "../../../common/geometry.ts";
import { clamp } from "../../../common/numbers.ts";
import { bufferInMemory, imageIn, tightStrideBytes } from "../../../formats/frame_buffer.ts";
import { imageBytes } from "../../../formats/image.ts";
import type { IspConfiguration, IspResult, ProcessOptions } from "../../isp.ts";
import type { IspParams } from "../../params.ts";
import { areaAround, type CropPlan, CropPlanner } from "../crop_plan.ts";
import { FramePlanner, historyPlanners } from "../frame_plan.ts";
import { PITCH } from "../kernels/layout.ts";
import type { Address } from "../kernels/link.ts";
import type { Heap } from "../memory/heap.ts";
import { KeptFrames } from "../memory/kept_frames.ts";
import { COLOUR_PLANES } from "../memory/rows.ts";
import { MAX_ROWS_KEPT, pictureScratchPlanes } from "../output/picture_writer.ts";
import { PRESET_TRAITS } from "../presets.ts";
import { BAND_ROWS, BandScheduler, FRAMES_AT_ONCE, slotOf } from "./band_scheduler.ts";
import { CallingThread } from "./calling_thread.ts";
import type { FrameJob, ScratchPlan } from "./messages.ts";
import { type FrameRunner, WorkerPool } from "./worker_pool.ts";

/** With more threads than this, each spends as long on the rows around its own as on those. */
const MAX_THREADS = 16;

export class FrameDispatcher {
  readonly #cropPlanner: CropPlanner;
  /** One for each slot. */
  readonly #framePlanners: FramePlanner[];
  readonly #threads: number;
  readonly #scheduler: BandScheduler;
  readonly #runner: FrameRunner;
  readonly #deadlineMs: number;
  /** The crop plan and the scratch that the threads were last sent. */
  #cropPlan: CropPlan;
  #scratch: ScratchPlan;
  /** The sets of pictures that nobody holds. */
  readonly #free: Uint8Array[][] = [];
  #pictureSets = 0;
  /** Resolves when the last frame that was asked for has been handed to the threads. */
  #handedOver: Promise<unknown> = Promise.resolve();
  readonly #slotsBusy: Promise<unknown>[] = [];
  #frames = 0;

  constructor(
    private readonly heap: Heap,
    module: WebAssembly.Module,
    private readonly configuration: IspConfiguration,
  ) {
    const { input, outputs, preset } = configuration;
    // The first set is made now, so that pictures which cannot fit are refused at the start.
    this.#addPictureSet();
    this.#cropPlanner = new CropPlanner(heap, configuration);
    const cropPlan = this.#cropPlan = this.#cropPlanner.plan(outputs.map(({ crop }) => crop));
    const wholeFrame = areaAround([{ ...input, x: 0, y: 0 }], configuration).extent;
    const edgePixels = PRESET_TRAITS[preset].margin / 2;
    const history = historyPlanners(new KeptFrames(heap, wholeFrame, edgePixels));
    this.#framePlanners = Array.from(
      { length: FRAMES_AT_ONCE },
      () => new FramePlanner(heap, configuration, history),
    );

    const mostThreads = configuration.usesCallingThread
      ? 1
      : Math.min(MAX_THREADS, cropPlan.division.bands);
    const threads = this.#threads = clamp(Math.floor(configuration.threads) || 1, 1, mostThreads);
    const maxBands = Math.ceil(input.height / BAND_ROWS);
    const words = heap.array(Int32Array, BandScheduler.wordsFor(maxBands));
    this.#scheduler = new BandScheduler(words, maxBands, threads);
    const scheduler = { words: words.byteOffset, maxBands, threads };
    const scratch = this.#scratch = this.#allocateScratch(cropPlan.finishedRows);
    const setups = Array.from({ length: threads }, (_, threadIndex) => (
      { module, memory: heap.memory, input, threadIndex, scheduler, cropPlan, scratch }
    ));
    this.#runner = configuration.usesCallingThread
      ? new CallingThread(setups[0])
      : new WorkerPool(setups);
    const pixels = [input, ...outputs].reduce((sum, size) => sum + size.width * size.height, 0);
    // Generous enough for an emulator on a loaded machine.
    this.#deadlineMs = 120_000 + FRAMES_AT_ONCE * pixels / 100;
  }

  async develop(frame: Address, params: IspParams, options: ProcessOptions): Promise<IspResult> {
    // Copied, since the frame may wait for its turn while the caller moves its rectangles on.
    const crops = this.configuration.outputs.map(({ crop }, at) => (
      { ...options.crops?.[at] ?? crop }
    ));
    const { isAside = false, isMainOnly } = options;
    const started = this.#handedOver.then(async () => {
      await this.#slotsBusy[slotOf(this.#frames + 1)];
      return this.#start(frame, params, crops, isAside, isMainOnly ? 1 : crops.length);
    });
    this.#handedOver = started.catch(() => {});
    const { result, finished } = await started;
    await finished;
    return result;
  }

  close(): void {
    this.#runner.close(new Error("The ISP has been closed"));
  }

  #start(
    frame: Address,
    params: IspParams,
    crops: readonly Rectangle[],
    isAside: boolean,
    pictureCount: number,
  ): { result: IspResult; finished: Promise<void> } {
    this.#runner.checkOpen();
    if (this.#free.length === 0) this.#addPictureSet();
    const buffers = this.#free.at(-1);
    if (!buffers) throw new Error("All of the ISP's pictures are held: release one first");
    const number = this.#frames + 1;
    const cropPlan = this.#cropPlanner.plan(crops, this.#cropPlan);
    // Scratch that is outgrown gives way to enough for any crop, so this happens only once.
    const isOutgrown = cropPlan.finishedRows > this.#scratch.maxFinishedRows;
    const scratch = isOutgrown ? this.#allocateScratch(MAX_ROWS_KEPT) : undefined;
    const images = buffers.slice(0, pictureCount).map((buffer) => buffer.byteOffset);
    const plan = this.#framePlanners[slotOf(number)]
      .plan({ frame, params, images, extent: cropPlan.extent, isAside });
    const job: FrameJob = { number, plan, scratch };
    if (cropPlan !== this.#cropPlan) job.cropPlan = this.#cropPlan = cropPlan;
    this.#scratch = scratch ?? this.#scratch;
    this.#free.pop();
    this.#scheduler.post(this.#frames = number);
    const finished = this.#runner.run(job, this.#deadlineMs);
    this.#slotsBusy[slotOf(number)] = finished.catch(() => {});
    return { result: this.#resultIn(buffers, pictureCount), finished };
  }

  #resultIn(buffers: Uint8Array[], pictureCount: number): IspResult {
    const images = this.configuration.outputs.slice(0, pictureCount).map((output, at) =>
      imageIn(bufferInMemory(buffers[at], tightStrideBytes(output)), output)
    );
    let isHeld = true;
    const release = (): void => {
      if (isHeld) this.#free.push(buffers);
      isHeld = false;
    };
    return { images, release };
  }

  /** Does nothing once there are as many sets as may be held. */
  #addPictureSet(): void {
    const { outputs, outputBufferCount } = this.configuration;
    if (this.#pictureSets >= outputBufferCount) return;
    this.#free.push(outputs.map((output) => this.heap.array(Uint8Array, imageBytes(output))));
    this.#pictureSets++;
  }

  #allocateScratch(maxFinishedRows: number): ScratchPlan {
    const { preset, outputs } = this.configuration;
    const planes = PRESET_TRAITS[preset].scratchPlanes + maxFinishedRows * COLOUR_PLANES +
      outputs.reduce((sum, output) => sum + pictureScratchPlanes(output), 0);
    const bases = Array.from({ length: this.#threads }, () => this.heap.allocate(planes * PITCH));
    return { bases, planes, maxFinishedRows };
  }
}
