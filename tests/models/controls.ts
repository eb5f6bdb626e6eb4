// The kernel's control framework.

import { CONTROL, VIDIOC } from "../../ffi/v4l2.ts";
import { CID, V4L2 } from "../../ffi/v4l2_constants.ts";
import { refuse, userMemory } from "./kernel.ts";

const nameOf = (id) => Object.keys(CID).find((name) => CID[name] === id);

export class Controls {
  #byId = new Map();

  /** `onChange(name, value)` is the driver's part. */
  constructor(onChange = () => {}) {
    this.onChange = onChange;
  }

  add(name, min, max, initial, extras = {}) {
    const control = { id: CID[name], name, type: V4L2.CTRL_TYPE_INTEGER, flags: 0, step: 1 };
    this.#byId.set(CID[name], {
      ...control,
      min,
      max,
      default: initial,
      value: initial,
      ...extras,
    });
  }

  find(name) {
    return this.#byId.get(CID[name]);
  }

  get(name) {
    return this.find(name)?.value;
  }

  /** A value out of range is clamped, and one that changes nothing never reaches the driver. */
  set(name, value) {
    const control = this.find(name);
    const clamped = Math.min(control.max, Math.max(control.min, value));
    if (clamped === control.value) return;
    const before = control.value;
    control.value = clamped;
    try {
      this.onChange(name, clamped);
    } catch (error) {
      // The kernel keeps the old value when the driver fails.
      control.value = before;
      throw error;
    }
  }

  setRange(name, min, max) {
    Object.assign(this.find(name), { min, max });
    this.set(name, this.get(name));
  }

  serveOn(device) {
    device.on(VIDIOC.QUERY_EXT_CTRL, ({ id }) => {
      if (id < V4L2.CTRL_FLAG_NEXT_CTRL) return this.#byId.get(id) ?? refuse("EINVAL");
      const later = [...this.#byId.keys()].filter((other) => other > id - V4L2.CTRL_FLAG_NEXT_CTRL);
      return this.#byId.get(Math.min(...later)) ?? refuse("EINVAL");
    });
    device.on(VIDIOC.G_EXT_CTRLS, ({ count, controls }) => {
      this.#answer(userMemory(controls, count * CONTROL.sizeBytes), count);
    });
    device.on(VIDIOC.S_EXT_CTRLS, ({ count, controls }) => {
      const list = userMemory(controls, count * CONTROL.sizeBytes);
      // Every value is checked against the ranges as they were before the call.
      const checked = CONTROL.readAll(list, count).map((entry) => this.#check(entry));
      for (const [control, value] of checked) {
        if (Array.isArray(value)) control.elements = value;
        else this.set(control.name, value);
      }
      if (!checked.some(([control]) => control.elements)) this.#answer(list, count);
    });
  }

  #check({ id, value, size, payload }) {
    const control = this.find(nameOf(id)) ?? refuse("EINVAL");
    if (control.flags & V4L2.CTRL_FLAG_READ_ONLY) refuse("EACCES");
    if (control.isGrabbed) refuse("EBUSY");
    if (!control.elements) return [control, Math.min(control.max, Math.max(control.min, value))];
    if (size < 4 * control.elements.length) refuse("EFAULT");
    return [control, [...new Uint32Array(userMemory(payload, size).buffer)]];
  }

  #answer(list, count) {
    CONTROL.readAll(list, count).forEach(({ id }, index) => {
      const { type, value, elements } = this.#byId.get(id) ?? refuse("EINVAL");
      if (elements) refuse("ENOSPC");
      CONTROL.write(
        list,
        type === V4L2.CTRL_TYPE_INTEGER64 ? { value64: value } : { value },
        index,
      );
    });
  }
}
