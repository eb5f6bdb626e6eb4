/** The simulated sensor's registers, with their delays, under a script of raw codes. */

import { Script, type ScriptProgress } from "../script.ts";
import type { SensorCodes } from "../sensors/timing.ts";
import { SIM_DELAYS } from "./sensor.ts";

const LONGEST_DELAY = Math.max(...Object.values(SIM_DELAYS));

export class ScriptedRegisters {
  readonly script: Script;
  /** What was written during this frame, the one before, and so on. */
  readonly #written: SensorCodes[];
  #position = 0;

  constructor(first: SensorCodes) {
    this.script = new Script(first);
    this.#written = Array(LONGEST_DELAY + 1).fill(first);
  }

  /** Writes the script's next entry, and returns the codes that this frame has. */
  startFrame(position: number, startUs: number): SensorCodes {
    this.#position = position;
    this.script.onFrameStart(position, (codes) => {
      this.#written.unshift(codes);
      this.#written.pop();
      return BigInt(Math.round(startUs * 1000));
    });
    const codes = { ...this.#written[0] };
    for (const name of Object.keys(codes) as (keyof SensorCodes)[]) {
      codes[name] = this.#written[SIM_DELAYS[name]][name];
    }
    return codes;
  }

  takeProgress(): ScriptProgress {
    return { position: this.#position, writes: this.script.takeWrites(), hasRestarted: false };
  }
}
