// A camera on its cable: the sensor, its lens, the frames that it sends, and its faults.

import { Imager } from "../../sources/sim/imager.ts";
import { FocusLens } from "../../sources/sim/focus_lens.ts";
import { parseSimOptions } from "../../sources/sim/options.ts";
import { MEDIA } from "../../ffi/media.ts";
import { Controls } from "./controls.ts";
import { writeEmbeddedData } from "./embedded_data.ts";
import { Entity } from "./media.ts";
import { Sensor } from "./sensor.ts";
import { SENSOR_DATA } from "./sensor_data.ts";

export const TEMPERATURE_C = -7;
const PARKED_CODE = 512;
const FAILING_TRANSFERS = { nack: 1, nacks: 10, loose: Infinity };

class LensDriver extends Entity {
  lens = new FocusLens();
  controls = new Controls((_, code) => this.lens.moveTo(code));

  constructor(bus) {
    super(`dw9807 ${bus}-000c`, MEDIA.ENT_F_LENS, "");
    this.controls.add("FOCUS_ABSOLUTE", 0, 1023, 480);
    this.controls.serveOn(this);
  }

  release() {
    if (this.handles.size === 0) this.lens.moveTo(PARKED_CODE);
  }
}

function fillGrey({ packing, bitDepth }, image) {
  if (packing === "csi2" || bitDepth === 8) return image.fill(0x38);
  new Uint16Array(image.buffer, image.byteOffset, image.length >> 1).fill(0x3800 >> 16 - bitDepth);
}

export class CameraModule {
  /** What every frame really had, as `{ number, timeUs, exposureUs, … }`. */
  truths = [];
  /**
   * By the frame's number since power-on: `skip` (never sent), `damage`, `garble` (its embedded
   * data), `drop` (by the receiver), `lag` (the capture thread sleeps through three frames), `stall`
   * (until restarted), `die`, `error` (the queue fails), `hang` (the next ioctl never returns) or
   * `unplug`. `nack` fails one I²C transfer and `nacks` ten; after `loose`, no frame comes and every
   * transfer fails. `deaf` loses an interrupt of Raspberry Pi's Unicam.
   */
  faults = new Map();
  #count = 0;
  #cancel;
  #imager;
  #imagerKey;
  #isDead = false;

  /** `options.sim` is the simulator's settings; without it, frames are left blank. */
  constructor(kernel, model, bus, treePath, options) {
    const data = SENSOR_DATA[model.replace(/_(wide|noir)/g, "")];
    const name = data.isNamedBare ? model : `${data.name ?? model} ${bus}-00${data.address}`;
    const ofDriver = options.isMainlineSensor ? { ...data.mainline, embeddedBytes: undefined } : {};
    const mounting = options.mounting && { rotation: Number(options.mounting) };
    const sensor = new Sensor(name, { ...data, ...ofDriver, ...mounting });
    Object.assign(this, { kernel, options, sensor });
    this.treePath = `${treePath}/${data.name ?? model.split("_")[0]}@${data.address}`;
    this.sensor.clockFactor = Number(options.clock ?? 1);
    if (data.hasLens) this.lensDriver = new LensDriver(bus);
    for (const [, fault, number] of (options.faults ?? "").matchAll(/(\w+)@(\d+)/g)) {
      this.faults.set(Number(number), fault);
    }
  }

  addTo(media) {
    const { minor } = media.add("v4l-subdev", this.sensor);
    const target = `/sys/firmware/devicetree${this.treePath}`;
    this.kernel.symlinks.set(`/sys/dev/char/81:${minor}/device/of_node`, target);
    if (this.lensDriver) {
      media.ancillaryLinks.push([this.sensor, media.add("v4l-subdev", this.lensDriver)]);
    }
  }

  /** `receiver.onFrameStart(frame)` returns what to do at the frame's end. */
  start(receiver) {
    this.sensor.start();
    this.#schedule(
      receiver,
      0,
      this.#triggered(this.kernel.nowUs + this.sensor.truthOf(0).exposureUs),
    );
  }

  /** When a frame begins that the sensor could begin at `readyUs`. */
  #triggered(readyUs) {
    const periodUs = 1000 * this.options.trigger;
    return periodUs ? Math.ceil(readyUs / periodUs) * periodUs : readyUs;
  }

  stop() {
    this.#cancel?.();
    this.sensor.stop();
  }

  #schedule(receiver, index, timeUs) {
    const { kernel, sensor } = this;
    this.#cancel = kernel.at(timeUs, () => {
      const number = this.#count++;
      const fault = this.faults.get(number);
      this.#isDead ||= fault === "die" || fault === "loose";
      sensor.failingTransfers += FAILING_TRANSFERS[fault] ?? 0;
      if (fault === "stall" || this.#isDead) return;
      sensor.frame = index;
      const truth = { ...sensor.truthOf(index), number, index, timeUs, fault };
      truth.endUs = timeUs + sensor.mode.height * truth.lineTimeUs;
      this.lensDriver?.lens.advance(truth.frameDurationUs);
      truth.lensDioptres = this.lensDriver?.lens.dioptres;
      this.truths.push(truth);
      kernel.showsGrey = number < Number(this.options.greyFrames ?? 0);
      kernel.onFrame?.(number);
      if (this.options.log) {
        Deno.writeTextFileSync(this.options.log, `${JSON.stringify(truth)}\n`, { append: true });
      }
      if (fault === "hang") kernel.isHung = true;
      if (fault === "lag") kernel.lag(3.2 * truth.frameDurationUs);
      const onFrameEnd = fault === "skip" ? undefined : receiver.onFrameStart(truth);
      this.#cancel = kernel.at(truth.endUs, () => {
        onFrameEnd?.();
        // A frame is exposed before it is read, so its length lies before its start.
        this.#schedule(
          receiver,
          index + 1,
          this.#triggered(timeUs + sensor.truthOf(index + 1).frameDurationUs),
        );
      });
    });
  }

  /** Fills the receiver's buffers; `embedded` may be undefined. */
  send(truth, format, image, embedded) {
    const { data, mode } = this.sensor;
    if (this.kernel.showsGrey) fillGrey(format, image);
    new DataView(image.buffer).setUint32(0, truth.number, true);
    const phase = this.options.sim === undefined ? undefined : this.#draw(truth, format, image);
    if (!embedded) return;
    if (!data.sendsRegisters || truth.fault === "garble") return embedded.fill(0x0a);
    const levels = mode.hdr ? this.#shortestLevels(format, image) : undefined;
    writeEmbeddedData(embedded, mode, { ...truth, temperatureC: TEMPERATURE_C, phase, levels });
  }

  #draw(truth, format, image) {
    const { data, mode, flips, order, controls } = this.sensor;
    const isUpsideDown = data.rotation === 180;
    const settings = `${this.options.sim}${this.lensDriver ? ",pdaf=1" : ""}`;
    const readout = {
      format: { ...format, order },
      sensorSize: data.active,
      crop: mode.crop,
      hflip: flips.hflip !== isUpsideDown,
      vflip: flips.vflip !== isUpsideDown,
    };
    // Drawing the scene is slow, and a timelapse starts the same mode again for each picture.
    const key = JSON.stringify([settings, readout]);
    if (key !== this.#imagerKey) {
      this.#imager = new Imager(parseSimOptions(settings), readout, data.black);
    }
    this.#imagerKey = key;
    const isSpoiled = truth.index < data.spoiledFrames || controls.get("TEST_PATTERN") !== 0;
    // The picture of sensor HDR is modelled as its middle exposure, without the tone mapping.
    const factor = (mode.sensitivity ?? 1) * (controls.get("DIGITAL_GAIN") ?? 256) / 256 /
      (mode.hdr ? 4 : 1);
    const exposureUs = isSpoiled ? 0 : truth.exposureUs * factor;
    const elapsedUs = truth.timeUs - this.truths[0].timeUs;
    return this.#imager.expose({ ...truth, frame: truth.number, exposureUs, elapsedUs }, image);
  }

  #shortestLevels({ width, height, strideBytes, packing }, image) {
    return Array.from({ length: 4096 }, (_, index) => {
      const [row, group] = [
        (index >> 6) * (height >> 6) + (index & 1),
        (index & 63) * (width >> 8),
      ];
      const at = row * strideBytes + group * (packing === "csi2" ? 5 : 8);
      const level = packing === "csi2" ? image[at] << 8 : (image[at] | (image[at + 1] << 8)) << 6;
      return Math.max(0, level - this.sensor.data.black) / 4;
    });
  }
}
