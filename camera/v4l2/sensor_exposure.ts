/** Writes a sensor's exposure controls at the right frames, and says what each frame had. */

import type {
  AppliedShift,
  FrameShift,
  SensorReport,
  SensorRequest,
} from "../../algorithms/sensor.ts";
import type { Device } from "../../ffi/device.ts";
import { CID } from "../../ffi/v4l2_constants.ts";
import { DelayedControls } from "../delayed_controls.ts";
import type { SensorDescription } from "../sensors/description.ts";
import { readHdrMeanLevel, readPhaseGrid } from "../sensors/imx708.ts";
import { readSensorRegisters, type SensorRegisters } from "../sensors/smia.ts";
import { codesFor, exposureOf, type SensorCodes, type SensorTiming } from "../sensors/timing.ts";
import type { ExposureControl } from "./camera_device.ts";
import { writeControls } from "./controls.ts";

export interface SensorSetup {
  controls: Device;
  description: SensorDescription;
  timing: SensorTiming;
  bitDepth: number;
  isHdr: boolean;
}

export class SensorExposure implements ExposureControl {
  readonly setsFrameRate = true;
  readonly #setup: SensorSetup;
  #delayed!: DelayedControls;
  #written?: SensorCodes;
  /** The frame from which the exposure register must be written again, changed or not. */
  #refreshAt = Infinity;

  constructor(setup: SensorSetup) {
    this.#setup = setup;
  }

  begin(first: SensorRequest, isModeSwitch: boolean): { hidden: number; mistrusted: number } {
    const { timing, isHdr, description: { delays, hiddenFrames, mistrustedFrames } } = this.#setup;
    const codes = codesFor(timing, first);
    this.#written = undefined;
    this.#refreshAt = Infinity;
    this.#write(codes);
    this.#delayed = new DelayedControls({
      exposureLines: delays.exposure,
      gainCode: delays.gain,
      vblankLines: delays.vblank,
      hblankPixels: delays.hblank,
    }, { requestId: first.id, codes });
    const occasion = isModeSwitch ? "modeSwitch" : "start";
    // The first frame of sensor HDR has no histogram behind its tone mapping.
    const hidden = Math.max(hiddenFrames[occasion], Number(isHdr));
    return { hidden, mistrusted: mistrustedFrames[occasion] };
  }

  writeCodes(codes: SensorCodes): void {
    this.#write(codes, this.#written && this.#movesExposure(this.#written, codes));
  }

  queue(request: SensorRequest): void {
    this.#delayed.queue({ requestId: request.id, codes: codesFor(this.#setup.timing, request) });
  }

  shift(shift: FrameShift): void {
    this.#delayed.shift(shift, this.#setup.timing);
  }

  shiftOf(sequence: number): AppliedShift {
    return this.#delayed.shiftOf(sequence);
  }

  onFrameStart(sequence: number): void {
    const { delays } = this.#setup.description;
    const codes = this.#delayed.onFrameStart(sequence);
    if (this.#movesExposure(this.#written!, codes)) {
      const dueAt = sequence + Math.max(0, delays.vblank - delays.exposure);
      this.#refreshAt = Math.min(this.#refreshAt, dueAt);
    }
    const mustRefresh = sequence >= this.#refreshAt;
    if (mustRefresh) this.#refreshAt = Infinity;
    this.#write(codes, mustRefresh);
  }

  frameDurationUs(sequence: number): number {
    return exposureOf(this.#setup.timing, this.#delayed.settingsOf(sequence).codes).frameDurationUs;
  }

  reportOf(sequence: number, embeddedData: Uint8Array | undefined): SensorReport {
    const { timing, bitDepth, isHdr, description } = this.#setup;
    const registers = embeddedData &&
      readSensorRegisters(embeddedData, bitDepth, description.hasThermometer);
    const { requestId, codes } = registers && this.#arePlausible(registers)
      ? this.#fromRegisters(sequence, registers)
      : this.#fromHistory(sequence);
    const report: SensorReport = { requestId, ...exposureOf(timing, codes) };
    if (registers?.temperatureC !== undefined) report.temperatureC = registers.temperatureC;
    if (embeddedData && description.embeddedData === "imx708") {
      const layout = { width: timing.width, bitDepth };
      report.phase = readPhaseGrid(embeddedData, layout);
      if (isHdr) report.meanLevel = readHdrMeanLevel(embeddedData, layout);
    }
    return report;
  }

  #write(codes: SensorCodes, mustRefresh = false): void {
    const { controls, timing } = this.#setup;
    const mustWrite = (name: "vblankLines" | "hblankPixels"): boolean =>
      timing[name].min < timing[name].max && codes[name] !== this.#written?.[name];
    // Blanking moves the exposure's limit, but only for later calls.
    if (mustWrite("vblankLines")) writeControls(controls, [[CID.VBLANK, codes.vblankLines]]);
    if (mustRefresh && codes.exposureLines === this.#written?.exposureLines) {
      // The kernel passes a value to the driver only if it differs from the last.
      const step = timing.exposureStepLines;
      const canShorten = codes.exposureLines - step >= timing.minExposureLines;
      writeControls(controls, [[CID.EXPOSURE, codes.exposureLines + (canShorten ? -step : step)]]);
    }
    writeControls(controls, [
      ...(mustWrite("hblankPixels") ? [[CID.HBLANK, codes.hblankPixels] as const] : []),
      [CID.EXPOSURE, codes.exposureLines],
      [CID.ANALOGUE_GAIN, codes.gainCode],
    ]);
    this.#written = codes;
  }

  /** Whether this change of blanking changes what the exposure register's old value means. */
  #movesExposure(before: SensorCodes, after: SensorCodes): boolean {
    if (before.vblankLines === after.vblankLines) return false;
    return this.#setup.description.exposureCountsFromEnd || this.#isShifted(before) ||
      this.#isShifted(after);
  }

  #isShifted({ vblankLines }: SensorCodes): boolean {
    const { height, shiftAboveLines = Infinity } = this.#setup.timing;
    return height + vblankLines > shiftAboveLines;
  }

  #fromHistory(sequence: number): { requestId?: number; codes: SensorCodes } {
    const { timing, description: { delays } } = this.#setup;
    const settings = this.#delayed.settingsOf(sequence);
    // Blanking with a longer delay is written earlier, and the driver cuts the exposure to it at once.
    const early = this.#delayed.settingsOf(sequence + delays.vblank - delays.exposure).codes;
    const limitLines = timing.height + early.vblankLines - timing.marginLines;
    if (settings.codes.exposureLines <= limitLines) return settings;
    return { codes: { ...settings.codes, exposureLines: limitLines } };
  }

  #arePlausible({ exposureLines, frameLines, linePixels, gainCode }: SensorRegisters): boolean {
    const { width, gainCodes } = this.#setup.timing;
    return exposureLines > 0 && exposureLines <= frameLines && linePixels >= width &&
      gainCode <= gainCodes.max;
  }

  #fromRegisters(
    sequence: number,
    registers: SensorRegisters,
  ): { requestId?: number; codes: SensorCodes } {
    const { width, height } = this.#setup.timing;
    const expected = this.#fromHistory(sequence);
    const { exposureLines, gainCode } = registers;
    const hblankPixels = registers.linePixels - width;
    // The registers do not say how far their values were shifted.
    if (this.#isShifted(expected.codes)) {
      return { ...expected, codes: { ...expected.codes, gainCode, hblankPixels } };
    }
    // A write that came too late for its frame leaves that frame with the request before.
    const answered = [expected, this.#delayed.settingsOf(sequence - 1)].find(({ codes }) =>
      codes.exposureLines === exposureLines && codes.gainCode === gainCode
    );
    const vblankLines = registers.frameLines - height;
    return {
      requestId: (answered ?? expected).requestId,
      codes: { exposureLines, gainCode, vblankLines, hblankPixels },
    };
  }
}
