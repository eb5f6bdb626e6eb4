/** Streams a configured camera: serves frame starts, hands frames over, and restarts after faults. */

import type { FrameShift, SensorRequest } from "../../algorithms/sensor.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import type { DeviceSystem } from "../../ffi/device_system.ts";
import { SystemError } from "../../ffi/errno.ts";
import { LIBC } from "../../ffi/libc.ts";
import { VIDIOC } from "../../ffi/v4l2.ts";
import type { DropCause, SourceFrame } from "../source.ts";
import type { CapturedBuffer } from "./buffer_queue.ts";
import { BufferSlots } from "./buffer_slots.ts";
import type { CapturePlan } from "./camera_device.ts";
import { EmbeddedQueue } from "./embedded_queue.ts";
import { explainFailure } from "./failures.ts";
import { type BufferAccount, FrameLedger } from "./frame_ledger.ts";
import type { FrontEndExchange } from "./front_end/exchange.ts";
import { FrontEndQueues } from "./front_end/queues.ts";
import type { LentBuffer } from "./memory/lending.ts";
import { isCurable, RestartPolicy, Silence } from "./restart_policy.ts";
import { CopyingStore } from "./stores/copying_store.ts";
import { DirectStore } from "./stores/direct_store.ts";
import type { FrameStore } from "./stores/frame_store.ts";

/** A frame in one of the buffers that the threads share. */
export type CopiedFrame = Omit<SourceFrame, "buffer" | "release"> & {
  bufferIndex: number;
  /** With which to take the buffer from its slot. */
  ticket: number;
  /** The front end's config that made the statistics which lie beside the buffer. */
  configId?: number;
};

export interface CaptureStart {
  /** Memory to copy frames into, or dma-bufs for the driver itself to fill. */
  buffers: readonly Uint8Array[] | { lent: readonly LentBuffer[]; spare: LentBuffer };
  slotStates: Int32Array;
  /** Present where a Pi 5's front end is to measure the frames. */
  exchange?: FrontEndExchange;
  /** True where every frame that was posted must arrive, even at the cost of newer ones. */
  keepsOldFrames?: boolean;
  first: SensorRequest;
  isModeSwitch: boolean;
}

export interface CaptureListener {
  onFrame(frame: CopiedFrame): void;
  onNotice: NoticeHandler;
  /** The stream has ended for good. */
  onFailure(error: unknown): void;
}

/** Bounds the wait for `stop` on a driver whose STREAMOFF does not wake a poll. */
const POLL_SLICE_MS = 200;
/** A first frame that took this much longer than its own length was waiting for a trigger. */
const TRIGGER_WAIT_MS = 500;

export class Capture {
  readonly #plan: CapturePlan;
  readonly #system: DeviceSystem;
  readonly #slots: BufferSlots;
  readonly #listener: CaptureListener;
  readonly #ledger: FrameLedger;
  readonly #restarts: RestartPolicy;
  readonly #queues = new DisposableStack();
  readonly #image: FrameStore;
  readonly #frontEnd?: FrontEndQueues;
  readonly #embedded?: EmbeddedQueue;
  readonly #finished: Promise<void>;
  #request: SensorRequest;
  #spoiled = { hidden: 0, mistrusted: 0 };
  #isModeSwitch: boolean;
  /** A frame that is copied, and waits for the next timestamp to confirm its length. */
  #unconfirmed?: Omit<CopiedFrame, "ticket">;
  #hasMentionedLengths = false;
  #heardAtNs = 0n;
  #isStopping = false;

  /** Starts the stream. */
  constructor(
    plan: CapturePlan,
    start: CaptureStart,
    listener: CaptureListener,
  ) {
    this.#plan = plan;
    this.#system = plan.image.system;
    this.#slots = new BufferSlots(start.slotStates);
    this.#listener = listener;
    this.#request = start.first;
    this.#isModeSwitch = start.isModeSwitch;
    this.#ledger = new FrameLedger(plan.exposure, plan.stampsFrameEnd);
    this.#restarts = new RestartPolicy(plan);
    try {
      const { buffers, keepsOldFrames, exchange } = start;
      this.#image = this.#queues.use(
        "lent" in buffers
          ? new DirectStore(plan.image, buffers.lent, buffers.spare, this.#slots, !keepsOldFrames)
          : new CopyingStore(plan, buffers, this.#slots, !keepsOldFrames),
      );
      this.#frontEnd = this.#queues.use(
        plan.frontEnd && new FrontEndQueues(plan.frontEnd, exchange),
      );
      this.#embedded = plan.embedded && new EmbeddedQueue(plan.embedded);
      this.#queues.use(this.#embedded?.queue);
      this.#streamOn();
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
    const position = this.#ledger.positionOf(shift.sequence - this.#ledger.idleFrames);
    if (position < 0 || position > this.#ledger.finishedPosition) return;
    this.#plan.exposure.shift?.({ ...shift, sequence: position });
  }

  /** See `FrameSource.earliestNewStartNs`. */
  earliestNewStartNs(): bigint {
    const readoutMs = this.#plan.stampsFrameEnd ? this.#longestFrameMs() : 0;
    return this.#system.monotonicNs() + BigInt(Math.ceil(readoutMs * 1e6));
  }

  stop(): Promise<void> {
    this.#isStopping = true;
    this.#streamOff();
    return this.#finished;
  }

  #streamOn(): void {
    // Announcements that are left from an earlier stream mean nothing in this one.
    this.#takeFrameStarts();
    this.#spoiled = this.#plan.exposure.begin(this.#request, this.#isModeSwitch);
    // Unicam starts the sensor with the image node, so that one must come last.
    this.#embedded?.queue.start();
    this.#frontEnd?.start();
    this.#image.start();
    this.#heardAtNs = this.#system.monotonicNs();
  }

  #streamOff(): void {
    this.#image.stop();
    this.#frontEnd?.stop();
    this.#embedded?.queue.stop();
  }

  async #run(): Promise<void> {
    while (!this.#isStopping) {
      try {
        await this.#step();
      } catch (error) {
        if (!this.#isStopping) await this.#recoverFrom(error);
      }
    }
  }

  /** Starts the stream again, or throws if that is of no use. */
  async #recoverFrom(error: unknown): Promise<void> {
    if (!isCurable(error)) throw error;
    const { model, sensor } = this.#plan;
    await this.#restarts.waitForAnswer(error.message, () => this.#isStopping);
    if (this.#isStopping) return;
    this.#restarts.spendRestart(error);
    this.#listener.onNotice(`Restarting camera ${model}: ${error.message}`);
    this.#isModeSwitch = false;
    try {
      this.#restart(error instanceof Silence ? "sensor" : "driver");
    } catch (failure) {
      // A sensor that did not start has no power, so it cannot be asked before another try.
      if (sensor) throw failure;
      await this.#recoverFrom(failure);
    }
  }

  #restart(cause: DropCause): void {
    this.#streamOff();
    this.#enterFrameStarts();
    this.#settleUnconfirmed(false);
    this.#ledger.interrupt(cause);
    this.#streamOn();
  }

  async #step(): Promise<void> {
    const { image, embedded, frameSync } = this.#plan;
    const watched = [{ fd: image.fd, events: LIBC.POLLIN as number }];
    if (embedded) watched.push({ fd: embedded.node.fd, events: LIBC.POLLIN });
    if (frameSync) watched.push({ fd: frameSync.fd, events: LIBC.POLLPRI });
    const [imageEvents, embeddedEvents] = await this.#system.poll(watched, POLL_SLICE_MS);
    if (this.#isStopping) return;
    this.#serveFrameStart();
    if (embeddedEvents) this.#embedded?.drain();
    const buffer = imageEvents ? this.#image.dequeue() : undefined;
    if (buffer) await this.#accept(buffer);
    else if (imageEvents & (LIBC.POLLERR | LIBC.POLLHUP)) {
      throw new SystemError("EIO", "poll", image.path);
    }
    if (this.#isStopping) return;
    this.#image.refill?.();
    this.#restarts.checkSilence(this.#silenceMs(), this.#longestFrameMs());
  }

  #silenceMs(): number {
    return Number(this.#system.monotonicNs() - this.#heardAtNs) / 1e6;
  }

  /** The longest of the frames that are under way or planned. */
  #longestFrameMs(): number {
    const durationsUs = [0, 1, 2, 3].map((ahead) =>
      this.#plan.exposure.frameDurationUs(this.#ledger.finishedPosition + ahead) ?? 0
    );
    return Math.max(...durationsUs) / 1000;
  }

  /** The driver's numbers for the frame starts that it has announced since it was last asked. */
  #takeFrameStarts(): number[] {
    const sequences: number[] = [];
    const device = this.#plan.frameSync;
    for (let event; (event = device?.attempt(VIDIOC.DQEVENT, {}, ["ENOENT", "EAGAIN"]));) {
      sequences.push(event.frameSequence);
    }
    return sequences;
  }

  #enterFrameStarts(): void {
    for (const sequence of this.#takeFrameStarts()) {
      this.#ledger.enterStart(sequence, this.#system.monotonicNs());
    }
  }

  /** Writes the controls for the newest frame that has begun, once. */
  #serveFrameStart(): void {
    this.#enterFrameStarts();
    const position = this.#ledger.unservedPosition;
    if (position === undefined) return;
    const timeNs = this.#system.monotonicNs();
    this.#plan.exposure.onFrameStart(position);
    this.#ledger.enterWrite(position, timeNs, this.#system.monotonicNs());
  }

  async #accept(buffer: CapturedBuffer): Promise<void> {
    const { exposure, minFrameBytes, embedded } = this.#plan;
    const frame = this.#ledger.enter(buffer.sequence, buffer.timestampNs);
    const { position, isLengthInDoubt } = frame;
    if (isLengthInDoubt) this.#mentionLengths();
    this.#settleUnconfirmed(frame.isTimed && !isLengthInDoubt);
    const isWhole = !buffer.isDamaged && buffer.bytesUsed >= minFrameBytes;
    const wasAwaited = this.#silenceMs() > TRIGGER_WAIT_MS + 2 * this.#longestFrameMs() &&
      this.#plan.timeoutMs !== undefined;
    if (isWhole) this.#heardAtNs = this.#system.monotonicNs();
    const verdict = exposure.checkTiming?.(position, frame.intervalUs) ?? "deliver";
    const isShown = position >= this.#spoiled.hidden && verdict === "deliver";
    // Embedded data says what a frame had, whenever the write came.
    const isKnown = !isLengthInDoubt && (!frame.hasRacedWrite || embedded?.isRead);
    const isSound = isWhole && !frame.isMixedUp && isKnown;
    const bufferIndex = isSound && isShown ? this.#image.claim(buffer) : undefined;
    if (bufferIndex !== undefined) {
      // The next trigger may be long in coming, so a doubtful frame is better than none.
      const trusted = position >= this.#spoiled.mistrusted || wasAwaited;
      return await this.#deliver(buffer, frame, bufferIndex, trusted);
    }
    this.#ledger.lose(!isShown ? "sensor" : isSound ? "processing" : "driver");
    if (verdict === "restart") return await this.#restartForTiming();
    this.#image.discard(buffer);
    this.#serveFrameStart();
    await this.#frontEnd?.passFrame(buffer.sequence);
  }

  #mentionLengths(): void {
    if (this.#hasMentionedLengths) return;
    this.#hasMentionedLengths = true;
    this.#listener.onNotice(
      `Camera ${this.#plan.model} gave a frame of another length than was written for it. ` +
        "Such frames are dropped. A write was lost, or the blanking's delay is wrong, " +
        "which camtool check measures",
    );
  }

  #settleUnconfirmed(isConfirmed: boolean): void {
    const frame = this.#unconfirmed;
    this.#unconfirmed = undefined;
    if (!frame) return;
    if (isConfirmed) return this.#post(frame);
    this.#slots.release(frame.bufferIndex);
    this.#ledger.withdraw(frame.lostBefore, "driver");
  }

  #post(frame: Omit<CopiedFrame, "ticket">): void {
    this.#listener.onFrame({ ...frame, ticket: this.#slots.post(frame.bufferIndex) });
    this.#restarts.countGoodFrame();
  }

  async #restartForTiming(): Promise<void> {
    await this.#restarts.waitForAnswer("while its timing was measured", () => this.#isStopping);
    if (this.#isStopping) return;
    try {
      this.#restart("sensor");
    } catch (error) {
      throw explainFailure(error, this.#plan.model, "stream");
    }
  }

  async #deliver(
    buffer: CapturedBuffer,
    { position, sequence, intervalUs, needsNextTimestamp }: BufferAccount,
    bufferIndex: number,
    trusted: boolean,
  ): Promise<void> {
    const { exposure, stream } = this.#plan;
    const { timestampNs } = buffer;
    try {
      // Where no event announced this frame, its end is the last chance to write during it.
      this.#serveFrameStart();
      const configId = this.#frontEnd &&
        await this.#frontEnd.passFrame(buffer.sequence, bufferIndex);
      this.#image.keep(buffer, bufferIndex, () => this.#serveFrameStart());
      if (this.#embedded?.hasPassed(timestampNs) === false) await this.#embedded.waitBriefly();
      const report = exposure.reportOf(position, this.#embedded?.dataOf(timestampNs));
      if (exposure.frameTimer === "trigger" && intervalUs) report.frameDurationUs = intervalUs;
      this.#heardAtNs = this.#system.monotonicNs();
      const copied = {
        bufferIndex,
        configId,
        bytesUsed: Math.min(buffer.bytesUsed, stream.frameBytes),
        sequence,
        timestampNs,
        wallClockNs: timestampNs + this.#system.wallClockOffsetNs(),
        report,
        shift: exposure.shiftOf?.(position),
        trusted,
        idleFrames: this.#ledger.idleFrames,
        lostBefore: this.#ledger.deliver(),
      };
      if (needsNextTimestamp) this.#unconfirmed = copied;
      else this.#post(copied);
    } catch (error) {
      this.#slots.release(bufferIndex);
      this.#ledger.lose("driver");
      throw error;
    }
  }
}
