/** The main thread's end of the calls on the worker's drivers, with a deadline on each. */

import { CamtoolError } from "../../../common/errors.ts";
import { type DriverMessage, type DriverReply, errorOf } from "../messages.ts";

/** Opening includes loading the driver's code, which is slow on a small, busy machine. */
const OPEN_DEADLINE_MS = 30_000;
/** Drivers time their own devices. This is for one that is stuck in a system call. */
const CALL_DEADLINE_MS = 10_000;
/**
 * The last part of a deadline is counted from when the rest is seen to be over. If this thread was
 * the one that stood still, the answer is waiting, and so gets a moment.
 */
const GRACE_SHARE = 0.1;

export interface DriverOptions {
  /** Names the device in errors, as in "The hardware encoder". */
  label: string;
  /** Gets what the driver emits. */
  onEvent?(event: unknown): void;
  /** The worker has ended while the driver was open. */
  onGone?(reason: Error): void;
  deadlineMs?: number;
  /** Stands in for the kernel, in a worker that has no camera. */
  deviceModel?: string;
}

type ArgumentsOf<Method> = Method extends (...args: infer Args) => unknown ? Args : never;
type ResultOf<Method> = Method extends (...args: never) => infer Result ? Awaited<Result> : never;

/** A driver of type `D` in the worker. Arguments and results are cloned on their way. */
export interface RemoteDriver<D> {
  call<Name extends keyof D & string>(
    method: Name,
    ...args: ArgumentsOf<D[Name]>
  ): Promise<ResultOf<D[Name]>>;
  /** Gets no answer, so the method must not throw. */
  send<Name extends keyof D & string>(method: Name, ...args: ArgumentsOf<D[Name]>): void;
  /** It never rejects. */
  close(): Promise<void>;
}

interface PendingCall {
  resolve(value: unknown): void;
  reject(error: Error): void;
  label: string;
  deadlineMs: number;
  /** When it is next looked at, by `performance.now()`. */
  dueMs: number;
  hasHadGrace: boolean;
}

export class DriverLink {
  readonly #pending = new Map<number, PendingCall>();
  readonly #open = new Map<number, DriverOptions>();
  #lastId = 0;
  #end?: Error;
  #isClosing = false;
  /** One serves all calls, since setting and clearing a timer for each frame's job is dear. */
  #alarm?: { timer: ReturnType<typeof setTimeout>; dueMs: number };

  constructor(private readonly postToWorker: (message: DriverMessage) => void) {}

  /** `name` is one of `DRIVER_MODULES`. */
  async open<D>(name: string, setup: unknown, options: DriverOptions): Promise<RemoteDriver<D>> {
    const { label, deviceModel, deadlineMs = CALL_DEADLINE_MS } = options;
    const id = ++this.#lastId;
    this.#open.set(id, options);
    try {
      const message = { type: "openDriver", id, name, setup, deviceModel } as const;
      await this.#ask(id, message, label, OPEN_DEADLINE_MS);
    } catch (error) {
      this.#open.delete(id);
      throw error;
    }
    const call = (method: string, ...args: unknown[]): Promise<never> => {
      const callId = ++this.#lastId;
      return this.#ask(callId, { type: "driver", id, callId, method, args }, label, deadlineMs);
    };
    return {
      call,
      send: (method, ...args) => void this.post({ type: "driver", id, method, args }),
      close: async () => {
        await call("close").catch(() => {});
        this.#open.delete(id);
        if (this.#pending.size === 0) this.#clearAlarm();
      },
    };
  }

  /** False if the worker has ended. */
  post(message: DriverMessage): boolean {
    if (!this.#end) this.postToWorker(message);
    return !this.#end;
  }

  /** Gives a buffer back. False if the worker has left its mapping to this thread, or is about to. */
  free(fd: number): boolean {
    return !this.#isClosing && this.post({ type: "freeBuffer", fd });
  }

  /** The worker has been told to close its devices. */
  noteClosing(): void {
    this.#isClosing = true;
  }

  receive(reply: DriverReply): void {
    if (reply.type === "event") return this.#open.get(reply.id)?.onEvent?.(reply.event);
    const call = this.#take(reply.callId);
    if (reply.failure) call?.reject(errorOf(reply.failure));
    else call?.resolve(reply.value);
  }

  end(reason: Error): void {
    this.#end ??= reason;
    this.#clearAlarm();
    for (const callId of [...this.#pending.keys()]) this.#take(callId)!.reject(reason);
    for (const { onGone } of this.#open.values()) onGone?.(reason);
    this.#open.clear();
  }

  #ask(callId: number, message: DriverMessage, label: string, deadlineMs: number): Promise<never> {
    return new Promise<unknown>((resolve, reject) => {
      if (!this.post(message)) return reject(this.#end);
      const dueMs = performance.now() + deadlineMs * (1 - GRACE_SHARE);
      this.#pending.set(callId, { resolve, reject, label, deadlineMs, dueMs, hasHadGrace: false });
      this.#setAlarm(dueMs);
    }) as Promise<never>;
  }

  #setAlarm(dueMs: number): void {
    if (this.#alarm && this.#alarm.dueMs <= dueMs) return;
    this.#clearAlarm();
    const timer = setTimeout(() => this.#endOverdueCalls(), dueMs - performance.now());
    this.#alarm = { timer, dueMs };
  }

  #clearAlarm(): void {
    clearTimeout(this.#alarm?.timer);
    this.#alarm = undefined;
  }

  #endOverdueCalls(): void {
    this.#clearAlarm();
    const nowMs = performance.now();
    for (const [callId, call] of this.#pending) {
      const { label, deadlineMs, dueMs, hasHadGrace } = call;
      if (dueMs <= nowMs && hasHadGrace) {
        const text = `${label} has not answered for ${deadlineMs / 1000} s; dmesg may say more`;
        this.#take(callId)!.reject(new CamtoolError("timeout", text));
        continue;
      }
      if (dueMs <= nowMs) {
        call.hasHadGrace = true;
        call.dueMs = nowMs + deadlineMs * GRACE_SHARE;
      }
      this.#setAlarm(call.dueMs);
    }
  }

  #take(callId: number): PendingCall | undefined {
    const call = this.#pending.get(callId);
    this.#pending.delete(callId);
    return call;
  }
}
