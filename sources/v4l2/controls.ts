/** A device's controls, through the extended-control ioctls. */

import { type Device, UNSUPPORTED } from "../../ffi/device.ts";
import { SystemError } from "../../ffi/errno.ts";
import { addressOf } from "../../ffi/struct.ts";
import { CONTROL, VIDIOC } from "../../ffi/v4l2.ts";
import { V4L2 } from "../../ffi/v4l2_constants.ts";

export interface ControlInfo {
  name: string;
  min: number;
  max: number;
  step: number;
  default: number;
  /** Null where the driver would not say. */
  value: number | null;
}

export type ControlQuery = Omit<ControlInfo, "value"> & { id: number; type: number; flags: number };

export function queryControl(device: Device, id: number): ControlQuery | undefined {
  const control = device.attempt(VIDIOC.QUERY_EXT_CTRL, { id }, UNSUPPORTED);
  return control && !(control.flags & V4L2.CTRL_FLAG_DISABLED) ? control : undefined;
}

export function isWritable(control: ControlQuery | undefined): control is ControlQuery {
  return control !== undefined && !(control.flags & V4L2.CTRL_FLAG_READ_ONLY);
}

export function readControl(device: Device, control: ControlQuery): number {
  const list = CONTROL.write(CONTROL.allocate(1), { id: control.id });
  device.call(VIDIOC.G_EXT_CTRLS, { count: 1, controls: addressOf(list) });
  const { value, value64 } = CONTROL.read(list);
  return control.type === V4L2.CTRL_TYPE_INTEGER64 ? value64 : value;
}

/** Writes 32-bit controls and arrays in one call, and returns the values that the driver kept. */
export function writeControls(
  device: Device,
  values: readonly (readonly [id: number, value: number | Uint32Array])[],
): number[] {
  const list = CONTROL.allocate(values.length);
  values.forEach(([id, value], index) => {
    const fields = typeof value === "number"
      ? { value }
      : { size: value.byteLength, payload: addressOf(new Uint8Array(value.buffer)) };
    CONTROL.write(list, { id, ...fields }, index);
  });
  device.call(VIDIOC.S_EXT_CTRLS, { count: values.length, controls: addressOf(list) });
  return CONTROL.readAll(list, values.length).map((control) => control.value);
}

/**
 * Lays out controls for `writePackedControls`, in memory that never moves, such as shared memory.
 * Their payloads follow the list, which points to them.
 */
export function packControls(
  target: Uint8Array,
  controls: readonly { id: number; value: number | Uint8Array }[],
): void {
  const address = addressOf(target);
  let offset = controls.length * CONTROL.sizeBytes;
  controls.forEach(({ id, value }, index) => {
    if (typeof value === "number") return void CONTROL.write(target, { id, size: 0, value }, index);
    CONTROL.write(target, { id, size: value.length, payload: address + BigInt(offset) }, index);
    target.set(value, offset);
    offset += value.length;
  });
}

export function writePackedControls(device: Device, packed: Uint8Array, count: number): void {
  device.call(VIDIOC.S_EXT_CTRLS, { count, controls: addressOf(packed) });
}

/** False if the device has no such control to write. Without a value, it takes its default. */
export function writeIfPresent(device: Device, id: number, value?: number): boolean {
  const control = queryControl(device, id);
  if (!isWritable(control)) return false;
  writeControls(device, [[id, value ?? control.default]]);
  return true;
}

function readIfAble(device: Device, control: ControlQuery): number | null {
  try {
    return readControl(device, control);
  } catch (error) {
    if (error instanceof SystemError) return null;
    throw error;
  }
}

/** Every control that holds one number. */
export function listControls(device: Device): ControlInfo[] {
  const controls: ControlInfo[] = [];
  for (let lastId = 0;;) {
    const control = device.attempt(VIDIOC.QUERY_EXT_CTRL, {
      id: lastId + V4L2.CTRL_FLAG_NEXT_CTRL,
    }, [...UNSUPPORTED, "EIO", "EPIPE"]);
    if (!control || control.id <= lastId) return controls;
    lastId = control.id;
    const { name, min, max, step, type, flags } = control;
    if (type === V4L2.CTRL_TYPE_CTRL_CLASS || type === V4L2.CTRL_TYPE_BUTTON) continue;
    if (flags & (V4L2.CTRL_FLAG_DISABLED | V4L2.CTRL_FLAG_HAS_PAYLOAD)) continue;
    const value = readIfAble(device, control);
    controls.push({ name, min, max, step, default: control.default, value });
  }
}
