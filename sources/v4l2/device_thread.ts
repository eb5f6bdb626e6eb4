/** The main thread's end of the worker that makes all ioctls, with a deadline on every call. */

import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import type { CopiedFrame } from "./capture.ts";
import { DriverLink } from "./drivers/link.ts";
import {
  type Call,
  type DriverMessage,
  errorOf,
  type Order,
  type Orders,
  PULSE_MS,
  type WorkerMessage,
} from "./messages.ts";

/**
 * A worker that is silent for this many pulses is stuck in a driver. USB gives up after 5 s.
 * The first call includes loading the worker's code, which is slow on a small, busy machine.
 */
const MAX_MISSED_PULSES: Record<Call["type"], number> = {
  list: 60,
  open: 60,
  configure: 15,
  beliefs: 15,
  start: 15,
  startScript: 15,
  now: 15,
  rest: 15,
  stop: 6,
  bypassFrontEnd: 6,
  close: 6,
};

export interface StreamListener {
  /** Whether anyone waits for frames. */
  isStreaming(): boolean;
  onFrame(frame: CopiedFrame): void;
  /** The stream has failed, but the worker still answers. */
  onEnded(failure: Error): void;
  onGone(reason: Error): void;
}

export class DeviceThread implements Disposable {
  readonly #worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
  readonly drivers: DriverLink = new DriverLink((message) => this.#post(message));
  readonly #calls: { resolve(value: unknown): void; reject(error: Error): void }[] = [];
  readonly #watchdog = setInterval(() => this.#checkPulse(), PULSE_MS);
  #orders: Order[] = [];
  #missedPulses = 0;
  #lastCall: Call["type"] = "open";
  /** Why the worker is gone, once it is. */
  #end?: Error;

  constructor(private readonly onNotice: NoticeHandler, private readonly stream?: StreamListener) {
    this.#worker.onmessage = ({ data }) => this.#receive(data);
    this.#worker.onerror = (event) => {
      event.preventDefault();
      this.#shutDown(new Error(`The capture thread failed: ${event.message}`));
    };
  }

  send(order: Order): void {
    this.#orders.push(order);
    this.#postOrders();
  }

  /** It goes with the next message, or by itself once the code that is running has finished. */
  sendSoon(order: Order): void {
    if (this.#orders.push(order) === 1) queueMicrotask(() => this.#postOrders());
  }

  /** `onDone` runs before any later message of the worker is seen. */
  call(call: Call, onDone?: () => void): Promise<unknown> {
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
    this.#post(call);
    return promise;
  }

  /** Lets the worker close its devices, and then ends it. */
  async close(): Promise<void> {
    this.drivers.noteClosing();
    await this.call({ type: "close" }).catch(() => {});
    this[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    this.#shutDown(new Error("The camera is closed"));
  }

  /** Nothing overtakes an order. */
  #post(message: Call | DriverMessage): void {
    this.#postOrders();
    this.#worker.postMessage(message);
  }

  #postOrders(): void {
    if (this.#orders.length === 0) return;
    const message: Orders = { type: "orders", orders: this.#orders };
    this.#orders = [];
    if (!this.#end) this.#worker.postMessage(message);
  }

  #receive(message: WorkerMessage): void {
    this.#missedPulses = 0;
    if (message.type === "done") this.#calls.shift()?.resolve(message.value);
    else if (message.type === "refused") this.#calls.shift()?.reject(errorOf(message.failure));
    else if (message.type === "notice") this.onNotice(message.message);
    else if (message.type === "frame") this.stream?.onFrame(message.frame);
    else if (message.type === "ended") this.stream?.onEnded(errorOf(message.failure));
    else if (message.type !== "pulse") this.drivers.receive(message);
  }

  #checkPulse(): void {
    // An idle worker that is merely starved of processor time keeps nobody waiting.
    if (this.#calls.length === 0 && !this.stream?.isStreaming()) return;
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
    this.drivers.end(reason);
    this.stream?.onGone(reason);
  }
}
