// A sensor's driver, and the registers behind it with their delays.

import { MEDIA } from "../../ffi/media.ts";
import { SUBDEV } from "../../ffi/subdev.ts";
import { V4L2 } from "../../ffi/v4l2_constants.ts";
import { Controls } from "./controls.ts";
import { refuse } from "./kernel.ts";
import { SENSOR_DATA_CODE, Subdevice } from "./media.ts";
import { FORMATS } from "./video.ts";

const READ_ONLY = { flags: V4L2.CTRL_FLAG_READ_ONLY };
const LOCKED_WHILE_STREAMING = ["HFLIP", "VFLIP", "WIDE_DYNAMIC_RANGE"];

export class Sensor extends Subdevice {
  controls = new Controls((name, value) => this.#onControl(name, value));
  /** The frame being sent, or undefined while the sensor stands still. */
  frame;
  /** How many of the next transfers on the I²C bus fail. */
  failingTransfers = 0;
  /** The true pixel rate over the one that the driver states. */
  clockFactor = 1;
  /** By register: `[first frame, value]`, oldest first. */
  #registers = {};
  #shift = 0;

  constructor(name, data) {
    super(name, data.embeddedBytes ? "oo" : "o", MEDIA.ENT_F_CAM_SENSOR);
    this.data = data;
    this.mode = data.modes[0];
    this.#addControls();
    this.#setFramingLimits();
    this.controls.serveOn(this);
    this.on(SUBDEV.ENUM_MBUS_CODE, ({ pad, index }) => {
      const codes = this.checked(pad)
        ? [SENSOR_DATA_CODE]
        : this.#modes.map((m) => this.#codeOf(m));
      return { code: [...new Set(codes)][index] ?? refuse("EINVAL") };
    });
    this.on(SUBDEV.ENUM_FRAME_SIZE, ({ code, index }) => {
      const { width, height } = this.#modes.filter((m) => this.#codeOf(m) === code)[index] ??
        refuse("EINVAL");
      return { minWidth: width, maxWidth: width, minHeight: height, maxHeight: height };
    });
    this.on(SUBDEV.G_SELECTION, ({ target }) => {
      const { mode: { crop }, data: { active } } = this;
      if (target > V4L2.SEL_TGT_CROP_BOUNDS) refuse("EINVAL");
      if (target !== V4L2.SEL_TGT_CROP) return active;
      return { ...crop, x: crop.x + active.x, y: crop.y + active.y };
    });
  }

  get flips() {
    return { hflip: this.controls.get("HFLIP") === 1, vflip: this.controls.get("VFLIP") === 1 };
  }

  get order() {
    const { order } = this.data;
    if (order === "MONO") return order;
    const rows = [order.slice(0, 2), order.slice(2)].map((r) => this.flips.hflip ? r[1] + r[0] : r);
    return (this.flips.vflip ? rows.reverse() : rows).join("");
  }

  formatOf(pad, mode = this.mode) {
    const field = V4L2.FIELD_NONE;
    if (pad === 1) {
      return { code: SENSOR_DATA_CODE, width: this.data.embeddedBytes, height: 1, field };
    }
    return { code: this.#codeOf(mode), width: mode.width, height: mode.height, field };
  }

  setFormat(_, pad, { code, width, height }, isActive) {
    if (pad === 1) return this.formatOf(1);
    const bits = FORMATS.find((format) => format.code === code)?.bitDepth;
    const ofDepth = this.#modes.filter((mode) => mode.bits === bits);
    const distance = (mode) => Math.abs(mode.width - width) + Math.abs(mode.height - height);
    const [mode] = (ofDepth.length ? ofDepth : this.#modes).sort((a, b) =>
      distance(a) - distance(b)
    );
    if (isActive) {
      // Real drivers allow this, and the stream of whoever was using the sensor is ruined.
      if (this.frame !== undefined) throw new Error("The format was set on a streaming sensor");
      this.mode = mode;
      this.#setFramingLimits();
    }
    return this.formatOf(0, mode);
  }

  start() {
    this.#transfer();
    this.#limitExposure();
    this.frame = -Infinity;
    this.#registers = {};
    for (const name of ["VBLANK", "HBLANK", "EXPOSURE", "ANALOGUE_GAIN"]) {
      this.#writeRegisters(name, this.controls.get(name));
    }
    this.frame = 0;
    this.#grab(true);
  }

  stop() {
    this.frame = undefined;
    this.#grab(false);
  }

  /** What the silicon does in a frame. */
  truthOf(frame) {
    const registers = Object.fromEntries(
      Object.entries(this.#registers)
        .map(([name, writes]) => [name, writes.findLast(([from]) => from <= frame)[1]]),
    );
    const { countsFromEnd, extraUs = 0 } = this.data.exposure;
    const frameLines = registers.frameLength << registers.shift;
    const lines = countsFromEnd
      ? frameLines - registers.exposure
      : registers.exposure << registers.shift;
    const lineTimeUs = registers.lineLength * 1e6 / this.mode.rateHz / this.clockFactor;
    return {
      registers,
      lineTimeUs,
      exposureUs: Math.max(0, Math.min(lines, frameLines)) * lineTimeUs + extraUs,
      analogueGain: this.data.gain.of(registers.gain),
      frameDurationUs: frameLines * lineTimeUs,
    };
  }

  get #modes() {
    const isHdr = this.controls.get("WIDE_DYNAMIC_RANGE") === 1;
    return this.data.modes.filter((mode) => Boolean(mode.hdr) === isHdr);
  }

  #codeOf({ bits }) {
    return FORMATS.find(({ order, bitDepth }) => order === this.order && bitDepth === bits).code;
  }

  #grab(isGrabbed) {
    for (const name of LOCKED_WHILE_STREAMING) {
      Object.assign(this.controls.find(name) ?? {}, { isGrabbed });
    }
  }

  #addControls() {
    const { controls, data } = this;
    controls.add("PIXEL_RATE", 1, 1, 1, { ...READ_ONLY, type: V4L2.CTRL_TYPE_INTEGER64 });
    controls.add("VBLANK", 0, 0, 0);
    controls.add("HBLANK", 0, 0, 0, data.maxLine ? {} : READ_ONLY);
    controls.add("EXPOSURE", data.exposure.min, data.exposure.fixedMax ?? 65535, 1000);
    controls.add("ANALOGUE_GAIN", data.gain.min, data.gain.max, data.gain.min);
    controls.add("CAMERA_SENSOR_ROTATION", data.rotation, data.rotation, data.rotation, READ_ONLY);
    controls.add("TEST_PATTERN", 0, 4, 0);
    if (data.embeddedBytes) controls.add("DIGITAL_GAIN", 256, 4095, 256);
    if (data.hasAutomation) controls.add("AUTOGAIN", 0, 1, 0);
    for (const name of data.lacksFlips ? [] : ["HFLIP", "VFLIP"]) {
      controls.add(name, 0, 1, 0, { flags: V4L2.CTRL_FLAG_MODIFY_LAYOUT });
    }
    if (!data.modes.some((mode) => mode.hdr)) return;
    controls.add("WIDE_DYNAMIC_RANGE", 0, 1, 0);
    const array = { flags: V4L2.CTRL_FLAG_HAS_PAYLOAD, elements: [256, 256, 256, 256] };
    controls.add("NOTIFY_GAINS", 1, 65535, 256, array);
  }

  /** The blanking carries over from the mode before, as far as the new ranges allow. */
  #setFramingLimits() {
    const { controls, data, mode } = this;
    controls.setRange("PIXEL_RATE", mode.rateHz, mode.rateHz);
    const line = mode.statedLine ?? mode.line;
    controls.setRange("HBLANK", line - mode.width, (data.maxLine ?? line) - mode.width);
    controls.setRange("VBLANK", mode.minVblank, data.maxFrameLines - mode.height);
    if (!data.keepsExposureLimit) this.#limitExposure();
  }

  #limitExposure() {
    const { min, margin, fixedMax } = this.data.exposure;
    const max = fixedMax ?? this.mode.height + this.controls.get("VBLANK") - margin;
    this.controls.setRange("EXPOSURE", min, max);
  }

  #transfer() {
    if (this.failingTransfers <= 0) return;
    this.failingTransfers--;
    refuse("EREMOTEIO");
  }

  /** A sensor that stands still has no power, and its driver only notes the value. */
  #onControl(name, value) {
    if (this.frame !== undefined) this.#transfer();
    if (name === "VBLANK") this.#limitExposure();
    if (name === "WIDE_DYNAMIC_RANGE") this.setFormat(undefined, 0, this.formatOf(0), true);
    if (this.frame !== undefined) this.#writeRegisters(name, value);
  }

  #writeRegisters(name, value) {
    const { data, mode } = this;
    const write = (register, content) =>
      (this.#registers[register] ??= []).push([this.frame + data.delays[register], content]);
    if (name === "ANALOGUE_GAIN") write("gain", value);
    if (name === "HBLANK") write("lineLength", mode.statedLine ? mode.line : mode.width + value);
    if (name === "VBLANK") {
      const lines = mode.height + value - (mode.height + value) % (mode.frameStep ?? 1);
      this.#shift = 0;
      while (lines >> this.#shift > data.shiftAbove) this.#shift++;
      write("frameLength", lines >> this.#shift);
      write("shift", this.#shift);
    }
    if (name === "EXPOSURE" && data.exposure.countsFromEnd) {
      write("exposure", Math.max(0, mode.height + this.controls.get("VBLANK") - value));
    } else if (name === "EXPOSURE") {
      const lines = Math.max(value, mode.minExposure ?? 0);
      write("exposure", (lines - lines % (mode.exposureStep ?? 1)) >> this.#shift);
    }
  }
}
