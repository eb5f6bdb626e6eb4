/** Streams a configured camera: serves frame starts, copies frames out, and restarts after faults. */

import type { FrameShift, SensorRequest } from "../../algorithms/sensor.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { clamp } from "../../common/numbers.ts";
import type { DeviceSystem } from "../../ffi/device_system.ts";
import { SystemError } from "../../ffi/errno.ts";
import { copyBytes, LIBC } from "../../ffi/libc.ts";
import { VIDIOC } from "../../ffi/v4l2.ts";
import type { SourceFrame } from "../source.ts";
import { BufferQueue, type FilledBuffer } from "./buffer_queue.ts";
import type { CapturePlan } from "./camera_device.ts";
import { EmbeddedQueue } from "./embedded_queue.ts";
import { explainFailure, hasVanished } from "./failures.ts";
import { FrameLedger } from "./frame_ledger.ts";

/** A frame in one of the buffers that the threads share. */
export type CopiedFrame = Omit<SourceFrame, "buffer" | "release"> & { bufferIndex: number };

export interface CaptureListener {
  onFrame(frame: CopiedFrame): void;
  onNotice: NoticeHandler;
  /** The stream has ended for good. */
  onFailure(error: unknown): void;
}

/** Silence may last this long plus three frames. Webcams take seconds to wake. */
const PATIENCE_MS = { sensor: 1000, other: 4000 };
const MAX_RESTARTS = 2;
/** This many good frames earn the restarts back. */
const HEALTHY_FRAMES = 100;
/** Bounds the wait for `stop` on a driver whose STREAMOFF does not wake a poll. */
const POLL_SLICE_MS = 200;
/** A driver's memory may be uncached and slow to read, so frame starts are served between slices. */
const COPY_SLICE_BYTES = 512 * 1024;
const DRIVER_MEMORY_BYTES = 48 * 2 ** 20;

class Silence extends Error {}

export class Capture {
  readonly #plan: CapturePlan;
  readonly #system: DeviceSystem;
  readonly #buffers: readonly Uint8Array[];
  readonly #free: number[];
  readonly #listener: CaptureListener;
  readonly #ledger: FrameLedger;
  readonly #queues = new DisposableStack();
  readonly #image: BufferQueue;
  readonly #embedded?: EmbeddedQueue;
  readonly #finished: Promise<void>;
  #request: SensorRequest;
  #spoiled = { hidden: 0, mistrusted: 0 };
  #startedPosition = -1;
  #finishedPosition = -1;
  /** How far the sequence numbers have run ahead of the driver's count. */
  #uncountedFrames = 0;
  #heardAtNs = 0n;
  #restarts = 0;
  #goodFrames = 0;
  #isStopping = false;

  /** Starts the stream. */
  constructor(
    plan: CapturePlan,
    start: { buffers: readonly Uint8Array[]; first: SensorRequest; isModeSwitch: boolean },
    listener: CaptureListener,
  ) {
    this.#plan = plan;
    this.#system = plan.image.system;
    this.#buffers = start.buffers;
    this.#free = [...start.buffers.keys()];
    this.#listener = listener;
    this.#request = start.first;
    this.#ledger = new FrameLedger(plan.exposure);
    try {
      const count = clamp(Math.floor(DRIVER_MEMORY_BYTES / plan.stream.frameBytes), 4, 8);
      this.#image = this.#queues.use(new BufferQueue(plan.image, count));
      this.#embedded = plan.embedded && new EmbeddedQueue(plan.embedded);
      this.#queues.use(this.#embedded?.queue);
      this.#streamOn(start.isModeSwitch);
    } catch (error) {
      this.#queues.dispose();
      throw explainFailure(error, plan.model, "stream");
    }
    this.#finished = this.#run()
      .finally(() => this.#queues.dispose())
      .catch((error) => listener.onFailure(explainFailure(error, plan.model, "stream")));
  }

  queueRequest(request: SensorRequest): void {
    this.#request = request;
    this.#plan.exposure.queue(request);
  }

  shiftFrames(shift: FrameShift): void {
    // A shift that was worked out before a restart means nothing after it.
    const position = shift.sequence - this.#uncountedFrames;
    if (position < 0 || position > this.#finishedPosition) return;
    this.#plan.exposure.shift?.({ ...shift, sequence: position });
  }

  release(bufferIndex: number): void {
    this.#free.push(bufferIndex);
  }

  stop(): Promise<void> {
    this.#isStopping = true;
    this.#streamOff();
    return this.#finished;
  }

  #streamOn(isModeSwitch: boolean): void {
    this.#takeFrameStart();
    this.#spoiled = this.#plan.exposure.begin(this.#request, isModeSwitch);
    this.#startedPosition = this.#finishedPosition = -1;
    // Unicam starts the sensor with the image node, so that one must come last.
    this.#embedded?.queue.start();
    this.#image.start();
    this.#heardAtNs = this.#system.monotonicNs();
  }

  #streamOff(): void {
    this.#image.stop();
    this.#embedded?.queue.stop();
  }

  async #run(): Promise<void> {
    let mustRestart = false;
    while (!this.#isStopping) {
      try {
        if (mustRestart) this.#streamOn(false);
        mustRestart = false;
        await this.#step();
      } catch (error) {
        if (this.#isStopping) return;
        this.#recoverFrom(error);
        mustRestart = true;
      }
    }
  }

  /** Stops the stream so that it can start again, or throws if that is of no use. */
  #recoverFrom(error: unknown): void {
    const isSilence = error instanceof Silence;
    if (!(isSilence || error instanceof SystemError) || hasVanished(error)) throw error;
    const { model } = this.#plan;
    if (this.#restarts++ >= MAX_RESTARTS) {
      if (!isSilence) throw error;
      throw new CamtoolError(
        "timeout",
        `Camera ${model} timed out: ${error.message}, even after ${MAX_RESTARTS} restarts. ` +
          "Check its cable and power; dmesg may say more",
      );
    }
    this.#listener.onNotice(`Restarting camera ${model}: ${error.message}`);
    this.#goodFrames = 0;
    this.#ledger.interrupt(isSilence ? "sensor" : "driver");
    this.#streamOff();
  }

  async #step(): Promise<void> {
    const { image, embedded, frameSync } = this.#plan;
    const watched = [{ fd: image.fd, events: LIBC.POLLIN as number }];
    if (embedded) watched.push({ fd: embedded.fd, events: LIBC.POLLIN });
    if (frameSync) watched.push({ fd: frameSync.fd, events: LIBC.POLLPRI });
    const [imageEvents] = await this.#system.poll(watched, POLL_SLICE_MS);
    if (this.#isStopping) return;
    this.#serveFrameStart();
    this.#embedded?.drain();
    const buffer = this.#image.dequeue();
    if (buffer) await this.#accept(buffer);
    else if (imageEvents & (LIBC.POLLERR | LIBC.POLLHUP)) {
      throw new SystemError("EIO", "poll", image.path);
    }
    const patienceMs = this.#patienceMs();
    if (Number(this.#system.monotonicNs() - this.#heardAtNs) / 1e6 > patienceMs) {
      throw new Silence(`no whole frame came for ${(patienceMs / 1000).toFixed(1)} s`);
    }
  }

  #patienceMs(): number {
    const { exposure } = this.#plan;
    const longestUs = Math.max(
      ...[0, 1, 2, 3].map((ahead) => exposure.frameDurationUs(this.#finishedPosition + ahead) ?? 0),
    );
    return PATIENCE_MS[exposure.setsFrameRate ? "sensor" : "other"] + 3 * longestUs / 1000;
  }

  /** The newest frame start that the driver has announced since it was last asked. */
  #takeFrameStart(): number | undefined {
    let sequence: number | undefined;
    const device = this.#plan.frameSync;
    for (let event; (event = device?.attempt(VIDIOC.DQEVENT, {}, ["ENOENT", "EAGAIN"]));) {
      sequence = event.frameSequence;
    }
    return sequence;
  }

  #serveFrameStart(position = this.#takeFrameStart()): void {
    if (position === undefined || position <= this.#startedPosition) return;
    this.#startedPosition = position;
    this.#plan.exposure.onFrameStart(position);
  }

  async #accept(buffer: FilledBuffer): Promise<void> {
    const { exposure, minFrameBytes, stream } = this.#plan;
    const { timestampNs } = buffer;
    const { position, sequence } = this.#ledger.enter(buffer.sequence, timestampNs);
    this.#finishedPosition = position;
    this.#uncountedFrames = sequence - position;
    // Where no event announced this frame, its end is the last chance to write during it.
    this.#serveFrameStart(position);
    const isWhole = !buffer.isDamaged && buffer.data.length >= minFrameBytes;
    const isShown = position >= this.#spoiled.hidden;
    const bufferIndex = isWhole && isShown ? this.#free.shift() : undefined;
    if (bufferIndex === undefined) {
      this.#ledger.lose(!isShown ? "sensor" : isWhole ? "processing" : "driver");
      if (isWhole) this.#heardAtNs = this.#system.monotonicNs();
      return this.#image.requeue(buffer.index);
    }
    const data = buffer.data.subarray(0, stream.frameBytes);
    try {
      for (let start = 0; start < data.length; start += COPY_SLICE_BYTES) {
        const slice = data.subarray(start, start + COPY_SLICE_BYTES);
        copyBytes(this.#buffers[bufferIndex].subarray(start), slice);
        this.#serveFrameStart();
      }
      this.#image.requeue(buffer.index);
      if (this.#embedded?.hasPassed(timestampNs) === false) await this.#embedded.waitBriefly();
      const report = exposure.reportOf(position, this.#embedded?.dataOf(timestampNs));
      this.#heardAtNs = this.#system.monotonicNs();
      this.#listener.onFrame({
        bufferIndex,
        bytesUsed: data.length,
        sequence,
        timestampNs,
        wallClockNs: timestampNs + this.#system.wallClockOffsetNs(),
        report,
        shift: exposure.shiftOf?.(position),
        trusted: position >= this.#spoiled.mistrusted,
        lostBefore: this.#ledger.deliver(),
      });
    } catch (error) {
      this.release(bufferIndex);
      this.#ledger.lose("driver");
      throw error;
    }
    if (++this.#goodFrames >= HEALTHY_FRAMES) this.#restarts = 0;
  }
}
