/** The thread that holds a camera's devices, so that nothing the main thread does can delay them. */

import type { SensorRequest } from "../../algorithms/sensor.ts";
import { type DeviceSystem, loadDeviceSystem } from "../../ffi/device_system.ts";
import { SystemError } from "../../ffi/errno.ts";
import type { SensorBeliefs } from "../script.ts";
import { stepsOf } from "../sensors/steps.ts";
import type { CameraDevice, CapturePlan, ConfiguredSensor } from "./camera_device.ts";
import { Capture, type CaptureStart } from "./capture.ts";
import { DriverHost } from "./drivers/host.ts";
import { explainFailure } from "./failures.ts";
import type { LentBuffer } from "./memory/lending.ts";
import {
  type Call,
  type DriverMessage,
  failureOf,
  type Order,
  type Orders,
  PULSE_MS,
  type SharedFrames,
  type WorkerMessage,
} from "./messages.ts";
import { mayBlameFrontEnd } from "./restart_policy.ts";
import { listCameras, selectCamera } from "./scan.ts";
import { ScriptedExposure } from "./scripted_exposure.ts";

const scope = self as unknown as {
  postMessage(message: WorkerMessage): void;
  onmessage(event: MessageEvent<Call | Orders | DriverMessage>): void;
};

/** A script takes no requests. */
const NO_REQUEST = { id: 0, exposureUs: 0, analogueGain: 1, frameDurationUs: { min: 0, max: 0 } };

const LONGEST_REST_MS = 500;

let system: Promise<DeviceSystem> | undefined;
let model = "";
let camera: CameraDevice | undefined;
let plan: CapturePlan | undefined;
let capture: Capture | undefined;
let scripted: ScriptedExposure | undefined;
let hasStreamed = false;
/** What ended the latest stream, or kept it from starting. */
let streamFailure: unknown;
const failedOrders = new Set<Order["type"]>();

const drivers = new DriverHost({
  loadSystem,
  capturePlan: () => plan,
  post: (reply) => scope.postMessage(reply),
});

/** A model of the kernel has state, so all of this thread's devices must come from one. */
function loadSystem(deviceModel?: string): Promise<DeviceSystem> {
  return system ??= loadDeviceSystem(deviceModel);
}

function onNotice(message: string): void {
  scope.postMessage({ type: "notice", message });
}

async function stop(): Promise<void> {
  await capture?.stop();
  capture = scripted = undefined;
}

function destinationOf(memory: SharedFrames): Pick<CaptureStart, "buffers"> {
  if ("buffers" in memory) return memory;
  const find = (fd: number): LentBuffer => drivers.lender.find(fd)!;
  return { buffers: { lent: memory.fds.map(find), spare: find(memory.spareFd) } };
}

function start(plan: CapturePlan, memory: SharedFrames, first: SensorRequest): void {
  // Each frame of a script carries the record of the writes since the last, which must not be lost.
  const keepsOldFrames = scripted !== undefined;
  const frames = { ...memory, ...destinationOf(memory) };
  capture = new Capture(plan, { ...frames, keepsOldFrames, first, isModeSwitch: hasStreamed }, {
    onFrame(frame): void {
      if (scripted) frame.script = scripted.takeProgress();
      scope.postMessage({ type: "frame", frame });
    },
    onFailure(error): void {
      streamFailure = error;
      scope.postMessage({ type: "ended", failure: failureOf(error) });
    },
    onNotice,
  });
  hasStreamed = true;
}

function beliefsOf({ description, timing, driver }: ConfiguredSensor): SensorBeliefs {
  return { description, timing: stepsOf(timing), driver };
}

/** Waits for a part of the time, short enough for a stop to be prompt. Gives the time then. */
async function rest(system: DeviceSystem, untilNs: bigint): Promise<bigint> {
  const leftMs = Number(untilNs - system.monotonicNs()) / 1e6;
  if (leftMs > 0) await system.poll([], Math.min(Math.ceil(leftMs), LONGEST_REST_MS));
  return system.monotonicNs();
}

async function answer(call: Call): Promise<unknown> {
  if (call.type === "now") return capture?.earliestNewStartNs() ?? 0n;
  await stop();
  switch (call.type) {
    case "list": {
      const { selector, deviceModel, sensorHdr = false } = call.request;
      return listCameras(await loadSystem(deviceModel), selector, { sensorHdr, onNotice });
    }
    case "open": {
      const { selector, deviceModel, ...options } = call.request;
      const found = selectCamera(await loadSystem(deviceModel), selector, onNotice);
      model = found.model;
      camera = await found.open({ ...options, onNotice });
      return { info: camera.info, ispTarget: camera.ispTarget };
    }
    case "configure":
      plan = streamFailure = undefined;
      plan = camera!.configure(call.request);
      return plan.stream;
    case "rest":
      return rest(await system!, call.untilNs);
    case "beliefs":
      return plan?.sensor && beliefsOf(plan.sensor);
    case "start":
      if (!plan) throw new Error("The camera must be configured before it starts");
      return start(plan, call.memory, call.first);
    case "startScript": {
      if (!plan?.sensor) throw new Error("A script needs a configured sensor");
      const { system } = plan.image;
      scripted = new ScriptedExposure(plan.sensor, call.first, () => system.monotonicNs());
      return start({ ...plan, exposure: scripted }, call.memory, NO_REQUEST);
    }
    case "bypassFrontEnd":
      if (!plan?.frontEnd || (streamFailure && !mayBlameFrontEnd(streamFailure))) return false;
      camera!.bypassFrontEnd!();
      return true;
    case "close":
      await drivers.close();
      return camera?.[Symbol.dispose]();
  }
}

function obey(order: Order): void {
  try {
    if (order.type === "expose") capture?.queueRequest(order.request);
    else if (order.type === "script") scripted?.script.append(order.entries);
    else if (order.type === "shift") capture?.shiftFrames(order.shift);
    else if (order.type === "lens") camera?.moveLens?.(order.code);
    else if (order.type === "iris") camera?.moveIris?.(order.code);
    else if (order.type === "zoom") camera?.moveZoom?.(order.code);
    else camera?.notifyColourGains?.(order.gains);
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    // A lens that does not move is no reason to lose the picture.
    const subject = "code" in order ? `move its ${order.type}` : "take the white balance";
    if (!failedOrders.has(order.type)) {
      onNotice(`Camera ${model} did not ${subject}: ${error.message}`);
    }
    failedOrders.add(order.type);
  }
}

async function handle(message: Call | Orders): Promise<void> {
  if (message.type === "orders") return message.orders.forEach(obey);
  try {
    scope.postMessage({ type: "done", value: await answer(message) });
  } catch (error) {
    if (message.type === "start") streamFailure = error;
    const failure = failureOf(explainFailure(error, model, "set-up"));
    scope.postMessage({ type: "refused", failure });
  }
}

function isForDrivers(message: Call | Orders | DriverMessage): message is DriverMessage {
  return "id" in message || "fd" in message;
}

let previous = Promise.resolve();
scope.onmessage = ({ data }) => {
  if (isForDrivers(data)) drivers.receive(data);
  else previous = previous.then(() => handle(data));
};
setInterval(() => scope.postMessage({ type: "pulse" }), PULSE_MS);
