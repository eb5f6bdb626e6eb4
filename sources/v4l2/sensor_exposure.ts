/** Writes a sensor's exposure controls at the right frames, and says what each frame had. */

import type {
  AppliedShift,
  FrameShift,
  SensorReport,
  SensorRequest,
} from "../../algorithms/sensor.ts";
import { DelayedControls } from "../delayed_controls.ts";
import type { SensorDescription } from "../sensors/description.ts";
import { readHdrMeanLevel, readPhaseGrid } from "../sensors/imx708.ts";
import { readSensorRegisters, type SensorRegisters } from "../sensors/smia.ts";
import {
  codesFor,
  countingUnitLines,
  exposureOf,
  type SensorCodes,
  type SensorTiming,
} from "../sensors/timing.ts";
import { Timeline } from "../timeline.ts";
import type { ExposureControl, FrameLengthControl } from "./camera_device.ts";
import type { ExposureRegister, SensorWriter } from "./sensor_writer.ts";
import type { FrameTimer, TimingCheck, TimingVerdict } from "./timing_check.ts";

export interface SensorSetup {
  writer: SensorWriter;
  description: SensorDescription;
  /** Its pixel rate changes if the check corrects it. */
  timing: SensorTiming;
  timingCheck: TimingCheck;
  bitDepth: number;
  isHdr: boolean;
}

export class SensorExposure implements ExposureControl {
  readonly setsFrameRate = true;
  readonly frameLength: FrameLengthControl;
  readonly #setup: SensorSetup;
  #delayed!: DelayedControls;
  /** By the frame during which it was written. */
  #registers!: Timeline<ExposureRegister>;
  /** Whether the frames have a length that the timing check chose, which must not change. */
  #isUnderTest = false;

  constructor(setup: SensorSetup) {
    this.#setup = setup;
    const { description, timing, writer } = setup;
    this.frameLength = {
      delayFrames: description.delays.vblank,
      mayFailSilently: description.hidesFailedLengthWrites,
      readoutUs: (sequence) => {
        const { codes } = this.#delayed.settingsOf(sequence);
        return exposureOf(timing, { ...codes, vblankLines: 0 }).frameDurationUs;
      },
      moveWrites: (moves) => {
        this.#delayed.moveWrites(moves);
        this.#registers.renumber((frame) => moves.get(frame) ?? frame);
      },
      framesAtStake: (sequence) => this.#delayed.framesAtStake(sequence),
      writeAgain: () => writer.distrustFrameLength(),
    };
  }

  get frameTimer(): FrameTimer {
    return this.#setup.timingCheck.frameTimer;
  }

  begin(first: SensorRequest, isModeSwitch: boolean): { hidden: number; mistrusted: number } {
    const { writer, timing, timingCheck, isHdr, description } = this.#setup;
    const { delays, hiddenFrames, mistrustedFrames } = description;
    let codes = codesFor(timing, first);
    const testUs = timingCheck.begin(exposureOf(timing, codes).frameDurationUs);
    this.#isUnderTest = testUs !== undefined;
    if (testUs !== undefined) {
      const frameDurationUs = { min: testUs, max: testUs };
      codes = codesFor(timing, { ...first, exposureUs: 0, frameDurationUs });
    }
    writer.writeBeforeStart(codes);
    this.#registers = new Timeline(writer.register);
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

  queue(request: SensorRequest): void {
    if (this.#isUnderTest) return;
    this.#delayed.queue({ requestId: request.id, codes: codesFor(this.#setup.timing, request) });
  }

  shift(shift: FrameShift): void {
    this.#delayed.shift(shift, this.#setup.timing);
  }

  shiftOf(sequence: number): AppliedShift {
    return this.#delayed.shiftOf(sequence);
  }

  onFrameStart(sequence: number): void {
    const { writer } = this.#setup;
    writer.writeAtFrameStart(this.#delayed.onFrameStart(sequence));
    this.#registers.add(sequence, writer.register);
  }

  checkTiming(sequence: number, measuredUs: number | undefined): TimingVerdict {
    const believedUs = this.frameDurationUs(sequence);
    // Around a change of length, a wrong delay would pass for a wrong clock.
    const isSteady = [-2, -1, 1].every((near) =>
      this.frameDurationUs(sequence + near) === believedUs
    );
    const isUsable = measuredUs !== undefined && isSteady;
    return this.#setup.timingCheck.judge(isUsable ? { measuredUs, believedUs } : undefined);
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

  /** The driver may have cut the exposure, or made its register for a frame of another length. */
  #fromHistory(sequence: number): { requestId?: number; codes: SensorCodes } {
    const { writer, timing, description: { delays } } = this.#setup;
    const settings = this.#delayed.settingsOf(sequence);
    const exposureLines = writer.exposureLinesOf(
      this.#registers.at(sequence - delays.exposure),
      timing.height + settings.codes.vblankLines,
    );
    if (exposureLines === settings.codes.exposureLines) return settings;
    return { codes: { ...settings.codes, exposureLines } };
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
    const { timing } = this.#setup;
    const expected = this.#fromHistory(sequence);
    // The registers do not say in which power of two they count, so that comes from the history.
    const unitLines = countingUnitLines(timing, timing.height + expected.codes.vblankLines);
    const codes = {
      exposureLines: registers.exposureLines * unitLines,
      gainCode: registers.gainCode,
      vblankLines: registers.frameLines * unitLines - timing.height,
      hblankPixels: registers.linePixels - timing.width,
    };
    // A write that came too late for its frame leaves that frame with the request before.
    const answered = [expected, this.#delayed.settingsOf(sequence - 1)].find((settings) =>
      settings.codes.exposureLines === codes.exposureLines &&
      settings.codes.gainCode === codes.gainCode
    );
    return { requestId: (answered ?? expected).requestId, codes };
  }
}
