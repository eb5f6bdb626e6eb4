/** What passes between the main thread and the worker that holds the devices. */

import type { FrameShift, SensorRequest } from "../../algorithms/sensor.ts";
import { CamtoolError, type FailureKind } from "../../common/errors.ts";
import type { Rgb } from "../../common/numbers.ts";
import type { Target } from "../../isp/statistics.ts";
import type { SensorCodes } from "../sensors/timing.ts";
import type { CameraInfo, StreamRequest } from "../source.ts";
import type { CaptureStart, CopiedFrame } from "./capture.ts";

export interface ListRequest {
  /** An index, a sensor's name or a device's path. */
  selector?: string;
  sensorHdr?: boolean;
  /** Stands in for the kernel, as `CAMTOOL_DEVICE_MODEL` does. */
  deviceModel?: string;
}

export interface OpenRequest extends ListRequest {
  sensorHdr: boolean;
  sensorFile?: string;
  timeoutMs?: number;
}

/** The buffers that a stream fills: shared memory, or the worker's own dma-bufs by descriptor. */
export type SharedFrames =
  & Pick<CaptureStart, "slotStates" | "exchange">
  & ({ buffers: readonly Uint8Array[] } | { fds: readonly number[]; spareFd: number });

export interface OpenedCamera {
  info: CameraInfo;
  ispTarget?: Target;
}

/** Each is answered by one `done` or `refused`, in the order of asking. */
export type Call =
  | { type: "list"; request: ListRequest }
  | { type: "open"; request: OpenRequest }
  | { type: "configure"; request: StreamRequest }
  | { type: "start"; memory: SharedFrames; first: SensorRequest }
  | { type: "beliefs" }
  | { type: "startScript"; memory: SharedFrames; first: SensorCodes }
  | { type: "now" }
  | { type: "rest"; untilNs: bigint }
  | { type: "stop" }
  | { type: "bypassFrontEnd" }
  | { type: "close" };

/** These get no answer. */
export type Order =
  | { type: "expose"; request: SensorRequest }
  | { type: "script"; entries: readonly SensorCodes[] }
  | { type: "shift"; shift: FrameShift }
  | { type: "lens"; code: number }
  | { type: "iris"; code: number }
  | { type: "zoom"; code: number }
  | { type: "colour"; gains: Rgb };

/** Those of one frame travel together, since each message wakes the worker. */
export interface Orders {
  type: "orders";
  orders: Order[];
}

/** An error's class does not survive the trip. A fault of camtool's own has no kind. */
export interface Failure {
  kind?: FailureKind;
  message: string;
}

/** For the drivers in the worker. These do not wait their turn behind the camera's calls. */
export type DriverMessage =
  | { type: "openDriver"; id: number; name: string; setup: unknown; deviceModel?: string }
  /** Without a `callId` it gets no answer. */
  | { type: "driver"; id: number; callId?: number; method: string; args: unknown[] }
  | { type: "syncBuffer"; fd: number; isForEditing?: boolean }
  | { type: "endEditing"; fd: number }
  | { type: "freeBuffer"; fd: number };

export type DriverReply =
  | { type: "answer"; callId: number; value?: unknown; failure?: Failure }
  | { type: "event"; id: number; event: unknown };

export type WorkerMessage =
  | DriverReply
  | { type: "done"; value: unknown }
  | { type: "refused"; failure: Failure }
  | { type: "frame"; frame: CopiedFrame }
  | { type: "ended"; failure: Failure }
  | { type: "notice"; message: string }
  | { type: "pulse" };

export const PULSE_MS = 1000;

export function failureOf(error: unknown): Failure {
  if (error instanceof CamtoolError) return { kind: error.kind, message: error.message };
  return { message: error instanceof Error ? error.stack ?? error.message : String(error) };
}

export function errorOf({ kind, message }: Failure): Error {
  return kind ? new CamtoolError(kind, message) : new Error(message);
}
