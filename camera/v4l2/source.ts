/** A V4L2 camera as a frame source. The devices themselves live in a worker. */

import type { FrameShift, SensorRequest } from "../../algorithms/sensor.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { Rgb } from "../../common/numbers.ts";
import type { CameraInfo, FrameSource, SourceFrame, Stream, StreamRequest } from "../source.ts";
import type { CopiedFrame } from "./capture.ts";
import {
  type Call,
  type Failure,
  type OpenRequest,
  type Order,
  PULSE_MS,
  type WorkerMessage,
} from "./messages.ts";

/**
 * A worker that is silent for this many pulses is stuck in a driver. USB gives up after 5 s.
 * Opening includes loading the worker's code, which is slow on a small, busy machine.
 */
const MAX_MISSED_PULSES: Record<Call["type"], number> = {
  open: 60,
  configure: 15,
  start: 15,
  stop: 6,
  close: 6,
};

function errorOf({ kind, message }: Failure): Error {
  return kind ? new CamtoolError(kind, message) : new Error(message);
}

/** The time from one `start` to its `stop`. */
interface Run {
  buffers: readonly Uint8Array[];
  /** Frames of the run before may still be on their way until the worker confirms this one. */
  isConfirmed: boolean;
  frames: SourceFrame[];
  failure?: Error;
  changed: PromiseWithResolvers<void>;
}

export class V4l2Source implements FrameSource {
  info!: CameraInfo;
  readonly #worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
  readonly #onNotice: NoticeHandler;
  readonly #calls: { resolve(value: unknown): void; reject(error: Error): void }[] = [];
  readonly #watchdog = setInterval(() => this.#checkPulse(), PULSE_MS);
  #missedPulses = 0;
  #lastCall: Call["type"] = "open";
  #run?: Run;
  /** Why the worker is gone, once it is. */
  #end?: Error;

  private constructor(onNotice: NoticeHandler) {
    this.#onNotice = onNotice;
    this.#worker.onmessage = ({ data }) => this.#receive(data);
    this.#worker.onerror = (event) => {
      event.preventDefault();
      this.#shutDown(new Error(`The capture thread failed: ${event.message}`));
    };
  }

  static async open(request: OpenRequest, onNotice: NoticeHandler): Promise<V4l2Source> {
    const source = new V4l2Source(onNotice);
    try {
      source.info = await source.#call({ type: "open", request }) as CameraInfo;
      return source;
    } catch (error) {
      await source.close();
      throw error;
    }
  }

  configure(request: StreamRequest): Promise<Stream> {
    this.#endRun();
    return this.#call({ type: "configure", request }) as Promise<Stream>;
  }

  async start(buffers: readonly Uint8Array[], first: SensorRequest): Promise<void> {
    if (!buffers.every((buffer) => buffer.buffer instanceof SharedArrayBuffer)) {
      throw new TypeError("Frame buffers must lie in shared memory");
    }
    this.#endRun();
    const run: Run = { buffers, isConfirmed: false, frames: [], changed: Promise.withResolvers() };
    this.#run = run;
    try {
      await this.#call({ type: "start", buffers, first }, () => run.isConfirmed = true);
    } catch (error) {
      this.#fail(run, error as Error);
      throw error;
    }
  }

  queueRequest(request: SensorRequest): void {
    this.#send({ type: "expose", request });
  }

  shiftFrames(shift: FrameShift): void {
    this.#send({ type: "shift", shift });
  }

  moveLens(code: number): void {
    this.#send({ type: "lens", code });
  }

  moveIris(code: number): void {
    this.#send({ type: "iris", code });
  }

  notifyColourGains(gains: Rgb): void {
    this.#send({ type: "colour", gains });
  }

  async nextFrame(): Promise<SourceFrame | undefined> {
    const run = this.#run;
    while (run && run === this.#run) {
      if (run.frames.length > 0) return run.frames.shift();
      if (run.failure) throw run.failure;
      await run.changed.promise;
    }
    return undefined;
  }

  async stop(): Promise<void> {
    this.#endRun();
    await this.#call({ type: "stop" }).catch(() => {});
  }

  async close(): Promise<void> {
    this.#endRun();
    await this.#call({ type: "close" }).catch(() => {});
    this.#shutDown(new Error("The camera is closed"));
  }

  #send(message: Call | Order): void {
    if (!this.#end) this.#worker.postMessage(message);
  }

  /** `onDone` runs before any later message of the worker is seen. */
  #call(call: Call, onDone?: () => void): Promise<unknown> {
    if (this.#end) return Promise.reject(this.#end);
    this.#lastCall = call.type;
    const { promise, resolve, reject } = Promise.withResolvers();
    this.#calls.push({
      resolve(value) {
        onDone?.();
        resolve(value);
      },
      reject,
    });
    this.#send(call);
    return promise;
  }

  #receive(message: WorkerMessage): void {
    this.#missedPulses = 0;
    const run = this.#run?.isConfirmed ? this.#run : undefined;
    if (message.type === "done") this.#calls.shift()?.resolve(message.value);
    else if (message.type === "refused") this.#calls.shift()?.reject(errorOf(message.failure));
    else if (message.type === "notice") this.#onNotice(message.message);
    else if (message.type === "frame" && run) this.#addFrame(run, message.frame);
    else if (message.type === "ended" && run) this.#fail(run, errorOf(message.failure));
  }

  #addFrame(run: Run, { bufferIndex, ...frame }: CopiedFrame): void {
    let isReleased = false;
    const release = (): void => {
      if (!isReleased && run === this.#run) this.#send({ type: "release", bufferIndex });
      isReleased = true;
    };
    run.frames.push({ ...frame, buffer: run.buffers[bufferIndex], release });
    wake(run);
  }

  #fail(run: Run, failure: Error): void {
    run.failure ??= failure;
    wake(run);
  }

  #endRun(): void {
    if (this.#run) wake(this.#run);
    this.#run = undefined;
  }

  #checkPulse(): void {
    // An idle worker that is merely starved of processor time keeps nobody waiting.
    if (this.#calls.length === 0 && !this.#run) return;
    if (++this.#missedPulses < MAX_MISSED_PULSES[this.#lastCall]) return;
    const seconds = this.#missedPulses * PULSE_MS / 1000;
    const message = `The camera's driver has not answered for ${seconds} s; dmesg may say more`;
    this.#shutDown(new CamtoolError("timeout", message));
  }

  #shutDown(reason: Error): void {
    this.#end ??= reason;
    clearInterval(this.#watchdog);
    this.#worker.terminate();
    for (const call of this.#calls.splice(0)) call.reject(reason);
    if (this.#run) this.#fail(this.#run, reason);
  }
}

function wake(run: Run): void {
  run.changed.resolve();
  run.changed = Promise.withResolvers();
}
