/** The worker's end of the calls on its drivers. */

import { CamtoolError } from "../../../common/errors.ts";
import type { DeviceSystem } from "../../../ffi/device_system.ts";
import { SystemError } from "../../../ffi/errno.ts";
import type { CapturePlan } from "../camera_device.ts";
import { Lender } from "../memory/lending.ts";
import { type DriverMessage, type DriverReply, failureOf } from "../messages.ts";
import type { Driver } from "./driver.ts";
import { DRIVER_MODULES } from "./modules.ts";

export interface HostingWorker {
  loadSystem(deviceModel?: string): Promise<DeviceSystem>;
  capturePlan(): CapturePlan | undefined;
  post(reply: DriverReply): void;
}

type Methods = Record<string, (...args: unknown[]) => unknown>;

export class DriverHost {
  readonly lender: Lender = new Lender();
  readonly #drivers = new Map<number, Driver>();

  constructor(private readonly worker: HostingWorker) {}

  receive(message: DriverMessage): void {
    switch (message.type) {
      case "syncBuffer":
        return this.lender.find(message.fd)?.sync(message.isForEditing);
      case "endEditing":
        return this.lender.find(message.fd)?.endEditing();
      case "freeBuffer":
        return this.lender.find(message.fd)?.[Symbol.dispose]();
      case "openDriver":
        return void this.#answer(message.id, () => this.#open(message));
    }
    const { id, callId, method, args } = message;
    const driver = this.#drivers.get(id) as Methods | undefined;
    if (method === "close") this.#drivers.delete(id);
    if (callId === undefined) return void driver?.[method](...args);
    this.#answer(callId, () => {
      if (!driver && method !== "close") throw new Error(`${method} was called after close`);
      return driver?.[method](...args);
    });
  }

  async close(): Promise<void> {
    const drivers = [...this.#drivers.values()];
    this.#drivers.clear();
    await Promise.allSettled(drivers.map(async (driver) => await driver.close()));
    this.lender.handOverAll();
  }

  async #open(
    { id, name, setup, deviceModel }: DriverMessage & { type: "openDriver" },
  ): Promise<void> {
    const { worker, lender } = this;
    const { openDriver } = await DRIVER_MODULES[name]();
    const system = await worker.loadSystem(deviceModel);
    const emit = (event: unknown): void => worker.post({ type: "event", id, event });
    const context = { system, lender, plan: worker.capturePlan(), emit };
    this.#drivers.set(id, await openDriver(context, setup as never));
  }

  async #answer(callId: number, act: () => unknown): Promise<void> {
    try {
      this.worker.post({ type: "answer", callId, value: await act() });
    } catch (error) {
      const cause = error instanceof SystemError
        ? new CamtoolError("unavailable", error.message)
        : error;
      this.worker.post({ type: "answer", callId, failure: failureOf(cause) });
    }
  }
}
