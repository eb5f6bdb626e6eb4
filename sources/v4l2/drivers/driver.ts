/**
 * A driver, here, is an object in the camera's worker that runs some other device, such as an ISP
 * or an encoder. The main thread calls its methods while capture goes on.
 */

import type { DeviceSystem } from "../../../ffi/device_system.ts";
import type { CapturePlan } from "../camera_device.ts";
import type { Lender } from "../memory/lending.ts";

export interface DriverContext {
  system: DeviceSystem;
  lender: Lender;
  /** How the worker's camera is configured, if it has one. */
  plan?: CapturePlan;
  /** Sends something to the main thread unasked. */
  emit(event: unknown): void;
}

/** Its methods may be asynchronous. Each starts as its call arrives, without waiting for others. */
export interface Driver {
  /** Called once: by the main thread, or as the worker ends. */
  close(): void | Promise<void>;
}

/** Its `setup` comes from the main thread. */
export interface DriverModule {
  openDriver(context: DriverContext, setup: never): Driver | Promise<Driver>;
}
