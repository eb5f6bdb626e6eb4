/** A V4L2 camera as a frame source. The devices themselves live in a worker. */

import type { FrameBuffer } from "../../formats/frame_buffer.ts";
import type { FrameShift, SensorRequest } from "../../algorithms/sensor.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import type { Rgb } from "../../common/numbers.ts";
import type { Target } from "../../isp/statistics.ts";
import type { BoardIsp, HardwareIspSetup } from "../hardware.ts";
import type { BoardEncoder } from "../../formats/video/board_encoder.ts";
import type { ScriptedSensor, SensorBeliefs } from "../script.ts";
import type { CameraInfo, FrameSource, SourceFrame, Stream, StreamRequest } from "../source.ts";
import { addDrops, type Drops } from "../drops.ts";
import { BufferSlots, newSlotStates } from "./buffer_slots.ts";
import type { CopiedFrame } from "./capture.ts";
import { DeviceThread } from "./device_thread.ts";
import type { DriverLink } from "./drivers/link.ts";
import type { FrontEndExchange } from "./front_end/exchange.ts";
import type { RemoteIsp } from "./hardware/remote_isp.ts";
import type { BorrowedBuffer } from "./memory/borrowed_buffer.ts";
import type { Call, OpenedCamera, OpenRequest, SharedFrames } from "./messages.ts";

/** The time from one `start` to its `stop`. */
interface Run {
  buffers: readonly FrameBuffer[];
  /** The ISP whose buffers they are. They outlast it, for as long as the run or a frame needs them. */
  isp?: RemoteIsp;
  /** Frames of the run before may still be on their way until the worker confirms this one. */
  isConfirmed: boolean;
  slots: BufferSlots;
  frames: CopiedFrame[];
  /** The losses that came with frames which were taken back, and those frames themselves. */
  lost: Drops;
  failure?: Error;
  changed: PromiseWithResolvers<void>;
}

export class V4l2Source implements FrameSource {
  info!: CameraInfo;
  boardIsp?: BoardIsp;
  readonly scripted: ScriptedSensor = {
    beliefs: () => this.#thread.call({ type: "beliefs" }) as Promise<SensorBeliefs | undefined>,
    start: (buffers, first) =>
      this.#start(buffers, (memory) => ({ type: "startScript", memory, first })),
    append: (entries) => this.#thread.send({ type: "script", entries }),
  };
  readonly #thread: DeviceThread;
  readonly #ispOfBuffer = new WeakMap<FrameBuffer, RemoteIsp>();
  #run?: Run;

  private constructor(onNotice: NoticeHandler) {
    this.#thread = new DeviceThread(onNotice, {
      isStreaming: () => this.#run !== undefined,
      onFrame: (frame) => this.#run?.isConfirmed && this.#addFrame(this.#run, frame),
      onEnded: (failure) => this.#run?.isConfirmed && this.#fail(this.#run, failure),
      onGone: (reason) => this.#run && this.#fail(this.#run, reason),
    });
  }

  static async open(request: OpenRequest, onNotice: NoticeHandler): Promise<V4l2Source> {
    const source = new V4l2Source(onNotice);
    try {
      const opened = await source.#thread.call({ type: "open", request }) as OpenedCamera;
      const target = opened.ispTarget;
      source.info = opened.info;
      source.boardIsp = target && { target, open: (setup) => source.#openIsp(target, setup) };
      return source;
    } catch (error) {
      await source.close();
      throw error;
    }
  }

  async #openIsp(target: Target, setup: HardwareIspSetup): Promise<RemoteIsp> {
    const { RemoteIsp } = await import("./hardware/remote_isp.ts");
    const isp = await RemoteIsp.open(this.drivers, target, setup);
    for (const buffer of isp.inputBuffers) this.#ispOfBuffer.set(buffer, isp);
    return isp;
  }

  /** Opens other devices in this camera's worker, where they can take its buffers. */
  get drivers(): DriverLink {
    return this.#thread.drivers;
  }

  configure(request: StreamRequest): Promise<Stream> {
    this.#endRun();
    return this.#thread.call({ type: "configure", request }) as Promise<Stream>;
  }

  start(buffers: readonly FrameBuffer[], first: SensorRequest): Promise<void> {
    return this.#start(buffers, (memory) => ({ type: "start", memory, first }));
  }

  async #start(
    buffers: readonly FrameBuffer[],
    callWith: (memory: SharedFrames) => Call,
  ): Promise<void> {
    const isp = this.#ispOfBuffer.get(buffers[0]);
    const memory = isp ? memoryOfIsp(isp, buffers) : { buffers: sharedViewsOf(buffers) };
    for (const buffer of borrowedBy({ buffers, isp })) buffer.hold();
    this.#endRun();
    const slotStates = newSlotStates(buffers.length);
    const call = callWith({ ...memory, slotStates });
    const run: Run = {
      buffers,
      isp,
      slots: new BufferSlots(slotStates),
      isConfirmed: false,
      frames: [],
      lost: {},
      changed: Promise.withResolvers(),
    };
    this.#run = run;
    try {
      await this.#thread.call(call, () => run.isConfirmed = true);
    } catch (error) {
      this.#fail(run, error as Error);
      throw error;
    }
  }

  async findBoardEncoder(): Promise<BoardEncoder | undefined> {
    return (await import("./encoder/board_encoder.ts")).findBoardEncoder(this.drivers);
  }

  queueRequest(request: SensorRequest): void {
    this.#thread.send({ type: "expose", request });
  }

  shiftFrames(shift: FrameShift): void {
    this.#thread.send({ type: "shift", shift });
  }

  earliestNewStartNs(): Promise<bigint> {
    return this.#thread.call({ type: "now" }) as Promise<bigint>;
  }

  async restUntil(untilNs: bigint, stop: AbortSignal): Promise<bigint> {
    for (;;) {
      const nowNs = await this.#thread.call({ type: "rest", untilNs }) as bigint;
      if (nowNs >= untilNs || stop.aborted) return nowNs;
    }
  }

  moveLens(code: number): void {
    this.#thread.sendSoon({ type: "lens", code });
  }

  moveIris(code: number): void {
    this.#thread.sendSoon({ type: "iris", code });
  }

  moveZoom(code: number): void {
    this.#thread.sendSoon({ type: "zoom", code });
  }

  notifyColourGains(gains: Rgb): void {
    this.#thread.sendSoon({ type: "colour", gains });
  }

  async nextFrame(): Promise<SourceFrame | undefined> {
    const run = this.#run;
    while (run && run === this.#run) {
      const frame = takeWaiting(run);
      if (frame) return frame;
      if (run.failure) throw run.failure;
      await run.changed.promise;
    }
    return undefined;
  }

  async stop(): Promise<void> {
    this.#endRun();
    await this.#thread.call({ type: "stop" }).catch(() => {});
  }

  async bypassFrontEnd(): Promise<boolean> {
    this.#endRun();
    return await this.#thread.call({ type: "bypassFrontEnd" }).catch(() => false) as boolean;
  }

  async close(): Promise<void> {
    this.#endRun();
    await this.#thread.close();
  }

  #addFrame(run: Run, frame: CopiedFrame): void {
    run.frames.push(frame);
    wake(run);
  }

  #fail(run: Run, failure: Error): void {
    run.failure ??= failure;
    wake(run);
  }

  #endRun(): void {
    if (!this.#run) return;
    wake(this.#run);
    for (const buffer of borrowedBy(this.#run)) buffer.giveBack();
    this.#run = undefined;
  }
}

function sharedViewsOf(buffers: readonly FrameBuffer[]): Uint8Array[] {
  const views = buffers.map((buffer) => buffer.view());
  if (views.every(({ buffer }) => buffer instanceof SharedArrayBuffer)) return views;
  throw new TypeError("Frame buffers must lie in shared memory");
}

function memoryOfIsp(
  isp: RemoteIsp,
  buffers: readonly FrameBuffer[],
): { fds: number[]; spareFd: number; exchange?: FrontEndExchange } {
  if (!buffers.every((buffer) => isp.inputBuffers.includes(buffer as BorrowedBuffer))) {
    throw new TypeError("Frame buffers must all be one ISP's");
  }
  const fds = buffers.map((buffer) => buffer.fd!);
  return { fds, spareFd: isp.spareInput.fd, exchange: isp.measurer?.exchange };
}

function borrowedBy({ buffers, isp }: Pick<Run, "buffers" | "isp">): BorrowedBuffer[] {
  return isp ? [...buffers as readonly BorrowedBuffer[], isp.spareInput] : [];
}

function takeWaiting(run: Run): SourceFrame | undefined {
  for (let copied; (copied = run.frames.shift());) {
    const { bufferIndex, ticket, configId, ...frame } = copied;
    addDrops(run.lost, frame.lostBefore);
    if (!run.slots.take(bufferIndex, ticket)) {
      addDrops(run.lost, { processing: 1 });
      continue;
    }
    const lostBefore = run.lost;
    run.lost = {};
    const buffer = run.buffers[bufferIndex];
    const borrowed = run.isp && (buffer as BorrowedBuffer).hold();
    let isReleased = false;
    const release = (): void => {
      if (isReleased) return;
      isReleased = true;
      run.slots.release(bufferIndex);
      borrowed?.giveBack();
    };
    if (configId) frame.measured = run.isp?.measurer?.measurementOf(bufferIndex, configId);
    return { ...frame, lostBefore, buffer, release };
  }
}

function wake(run: Run): void {
  run.changed.resolve();
  run.changed = Promise.withResolvers();
}
