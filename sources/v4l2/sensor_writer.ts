/**
 * Writes a sensor's four exposure controls in an order that its driver cannot spoil.
 *
 * A driver turns an exposure into a register value with the frame length that it was given last:
 * it cuts the exposure to fit, divides it by that length's power of two, or counts it back from that
 * frame's end. So the exposure must be written while the driver holds the length of the very frame
 * that the exposure will reach. Where blanking takes longer to act, that length was written a frame
 * ago, and the next one must wait until the exposure is written. Otherwise the length goes first.
 */

import type { Device } from "../../ffi/device.ts";
import { hasErrno } from "../../ffi/errno.ts";
import { CID } from "../../ffi/v4l2_constants.ts";
import type { SensorDescription } from "../sensors/description.ts";
import { countingUnitLines, type SensorCodes, type SensorTiming } from "../sensors/timing.ts";
import { queryControl, readControl, writeControls } from "./controls.ts";
import { BUS_ERRORS } from "./failures.ts";

/** What the sensor's exposure register was last made from. */
export interface ExposureRegister {
  exposureLines: number;
  /** The frame length that the driver held at the time. */
  frameLines: number;
}

/** One failed transfer on a long cable is common, and no reason to lose frames. */
const WRITE_ATTEMPTS = 3;

export class SensorWriter {
  readonly #controls: Device;
  readonly #description: SensorDescription;
  readonly #timing: SensorTiming;
  /** The driver's values. Undefined until the first write of a stream. */
  #held?: SensorCodes;
  #register: ExposureRegister = { exposureLines: 0, frameLines: 0 };
  #isLengthDistrusted = false;

  constructor(controls: Device, description: SensorDescription, timing: SensorTiming) {
    this.#controls = controls;
    this.#description = description;
    this.#timing = timing;
  }

  get register(): ExposureRegister {
    return this.#register;
  }

  /** For a sensor that stands still, where every value acts from the first frame. */
  writeBeforeStart(codes: SensorCodes): void {
    this.#held = undefined;
    this.#isLengthDistrusted = false;
    this.writeForOneFrame(codes);
    const { min, max } = this.#timing.vblankLines;
    if (this.#register.exposureLines === codes.exposureLines || min === max) return;
    // imx708's driver keeps the exposure limit of the mode before until the blanking changes.
    const vblankLines = codes.vblankLines + (codes.vblankLines < max ? 1 : -1);
    this.writeForOneFrame({ ...codes, vblankLines });
    this.writeForOneFrame(codes);
  }

  /** For codes that belong together, whatever their delays. */
  writeForOneFrame(codes: SensorCodes): void {
    this.#retrying(() => {
      this.#writeFrameLength(codes);
      this.#writeExposure(codes);
    });
  }

  /** For codes that each belong to the frame which their own delay reaches. */
  writeAtFrameStart(codes: SensorCodes): void {
    const { delays } = this.#description;
    if (delays.vblank <= delays.exposure) return this.writeForOneFrame(codes);
    this.#retrying(() => this.#writeExposure(codes));
    this.#retrying(() => this.#writeFrameLength(codes));
  }

  /** The sensor may not have the length that its driver holds, so the next write sends it again. */
  distrustFrameLength(): void {
    const { min, max } = this.#timing.vblankLines;
    this.#isLengthDistrusted = min < max;
  }

  /** Whether the sensor takes a write. Only one that is streaming has power, and can be asked. */
  answers(): boolean {
    try {
      this.#nudgeExposure();
      return true;
    } catch (error) {
      if (hasErrno(error, ...BUS_ERRORS)) return false;
      throw error;
    }
  }

  /** The exposure that a register gives in a frame of some length. */
  exposureLinesOf(register: ExposureRegister, frameLines: number): number {
    const unitOf = (lines: number): number => countingUnitLines(this.#timing, lines);
    const { exposureStepLines: step } = this.#timing;
    const written = Math.max(step, Math.floor(register.exposureLines / step) * step);
    const lines = this.#description.exposureCountsFromEnd
      ? written + frameLines - register.frameLines
      : Math.floor(written / unitOf(register.frameLines)) * unitOf(frameLines);
    return Math.max(0, Math.min(lines, frameLines));
  }

  #retrying(write: () => void): void {
    for (let attempt = 1;; attempt++) {
      try {
        return write();
      } catch (error) {
        if (attempt === WRITE_ATTEMPTS || !hasErrno(error, ...BUS_ERRORS)) throw error;
      }
    }
  }

  #mustWrite(name: "vblankLines" | "hblankPixels", codes: SensorCodes): boolean {
    const { min, max } = this.#timing[name];
    return min < max && codes[name] !== this.#held?.[name];
  }

  /** It has a call of its own, as it moves the exposure's limit only for later calls. */
  #writeFrameLength(codes: SensorCodes): void {
    if (!this.#mustWrite("vblankLines", codes)) {
      if (!this.#isLengthDistrusted) return;
      this.#nudgeFrameLength(codes.vblankLines);
    }
    writeControls(this.#controls, [[CID.VBLANK, codes.vblankLines]]);
    this.#isLengthDistrusted = false;
    if (!this.#held) return;
    // A driver cuts the exposure to a shorter frame at once, before it takes up the new length.
    const exposureLines = this.#readExposureLines();
    if (exposureLines !== this.#held.exposureLines) {
      this.#register = { exposureLines, frameLines: this.#timing.height + this.#held.vblankLines };
    }
    this.#held = { ...this.#held, exposureLines, vblankLines: codes.vblankLines };
  }

  #writeExposure(codes: SensorCodes): void {
    const { vblankLines } = this.#held ?? codes;
    const frameLines = this.#timing.height + vblankLines;
    const [exposureLines] = writeControls(this.#controls, [
      [CID.EXPOSURE, codes.exposureLines],
      [CID.ANALOGUE_GAIN, codes.gainCode],
      ...this.#mustWrite("hblankPixels", codes) ? [[CID.HBLANK, codes.hblankPixels] as const] : [],
    ]);
    const register = { exposureLines, frameLines };
    // The kernel passes a value to the driver only if it differs from the last.
    const isStale = exposureLines === this.#held?.exposureLines &&
      this.exposureLinesOf(this.#register, frameLines) !==
        this.exposureLinesOf(register, frameLines);
    if (isStale) {
      this.#nudgeExposure();
      writeControls(this.#controls, [[CID.EXPOSURE, exposureLines]]);
    }
    this.#held = { ...codes, exposureLines, vblankLines };
    this.#register = register;
  }

  /**
   * Makes the driver hold another length, so that it passes on the right one. The step is large,
   * so that the timestamps show it if the right one is lost again.
   */
  #nudgeFrameLength(vblankLines: number): void {
    const { height, vblankLines: { max } } = this.#timing;
    const longer = Math.min(max, vblankLines + Math.ceil((height + vblankLines) / 4));
    writeControls(this.#controls, [[CID.VBLANK, longer > vblankLines ? longer : vblankLines - 1]]);
  }

  #readExposureLines(): number {
    return readControl(this.#controls, queryControl(this.#controls, CID.EXPOSURE)!);
  }

  /** Writes an exposure one step from the driver's, which therefore must reach the sensor. */
  #nudgeExposure(): void {
    const { exposureStepLines: step, minExposureLines } = this.#timing;
    const lines = this.#readExposureLines();
    const nudged = lines - step >= minExposureLines ? lines - step : lines + step;
    writeControls(this.#controls, [[CID.EXPOSURE, nudged]]);
  }
}
