/**
 * Scripted exposure: raw control codes are written as given, one entry at each frame start, with no
 * allowance for delays. It serves to measure a sensor, so nothing here relies on its description.
 */

import type { FrameBuffer } from "../formats/frame_buffer.ts";
import type { Range } from "../common/numbers.ts";
import type { SensorDescription } from "./sensors/description.ts";
import type { SensorSteps } from "./sensors/steps.ts";
import type { SensorCodes } from "./sensors/timing.ts";

/** What camtool believes of a sensor in its present mode, and what its driver says. */
export interface SensorBeliefs {
  /** Its delays are this mode's. */
  description: SensorDescription;
  timing: Omit<SensorSteps, "gain" | "gainCodes">;
  driver: { pixelRateHz: number; gainCodes: Range };
}

/** What was written at one frame start. */
export interface ScriptWrite {
  /** The driver's count of the frame that had started. */
  position: number;
  codes: SensorCodes;
  /** How many entries had been taken from the script by then. */
  entryCount: number;
  /** When the write was complete, on the clock of the timestamps. Absent if it failed. */
  doneAtNs?: bigint;
}

/** Comes with each frame of a scripted stream. */
export interface ScriptProgress {
  position: number;
  /** Those since the frame delivered before. */
  writes: ScriptWrite[];
  /** A restart begins the count of positions again. */
  hasRestarted: boolean;
}

/** The part of a source that takes scripts. Frames come from its `nextFrame`, as ever. */
export interface ScriptedSensor {
  /** Of the configured mode. Undefined where its exposure cannot be controlled. */
  beliefs(): Promise<SensorBeliefs | undefined>;
  /** In place of the source's `start`. `first` is written before the stream begins. */
  start(buffers: readonly FrameBuffer[], first: SensorCodes): Promise<void>;
  append(entries: readonly SensorCodes[]): void;
}

/** Hands out a script's entries, and keeps the record of their writing. */
export class Script {
  readonly #waiting: SensorCodes[] = [];
  #latest: SensorCodes;
  #entryCount = 0;
  #writes: ScriptWrite[] = [];

  constructor(first: SensorCodes) {
    this.#latest = first;
  }

  append(entries: readonly SensorCodes[]): void {
    this.#waiting.push(...entries);
  }

  /** Passes the next entry, or else the last again, to `write`, which returns the time at its end. */
  onFrameStart(position: number, write: (codes: SensorCodes) => bigint): void {
    if (this.#waiting.length > 0) {
      this.#latest = this.#waiting.shift()!;
      this.#entryCount++;
    }
    const record: ScriptWrite = { position, codes: this.#latest, entryCount: this.#entryCount };
    this.#writes.push(record);
    record.doneAtNs = write(this.#latest);
  }

  takeWrites(): ScriptWrite[] {
    return this.#writes.splice(0);
  }
}
