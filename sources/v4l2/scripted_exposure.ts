/** Exposes a sensor's frames from a script of raw codes. */

import type { SensorReport } from "../../algorithms/sensor.ts";
import { Script, type ScriptProgress } from "../script.ts";
import { exposureOf, type SensorCodes } from "../sensors/timing.ts";
import type { ConfiguredSensor, ExposureControl } from "./camera_device.ts";

export class ScriptedExposure implements ExposureControl {
  readonly setsFrameRate = true;
  readonly script: Script;
  #startCount = 0;
  #reportedPosition = 0;

  constructor(
    private readonly sensor: ConfiguredSensor,
    private readonly first: SensorCodes,
    private readonly monotonicNs: () => bigint,
  ) {
    this.script = new Script(first);
  }

  begin(): { hidden: number; mistrusted: number } {
    this.#startCount++;
    this.sensor.writeBeforeStart(this.first);
    return { hidden: 0, mistrusted: 0 };
  }

  /** Only the script decides. */
  queue(): void {}

  onFrameStart(position: number): void {
    this.script.onFrameStart(position, (codes) => {
      this.sensor.writeCodes(codes);
      return this.monotonicNs();
    });
  }

  /** The frame time is what is being measured, so no frame is counted as lost for coming late. */
  frameDurationUs(): undefined {
    return undefined;
  }

  /** Without the delays nothing is known of a frame, so the first codes stand in. */
  reportOf(position: number): SensorReport {
    this.#reportedPosition = position;
    return exposureOf(this.sensor.timing, this.first);
  }

  /** For the frame that was last reported. */
  takeProgress(): ScriptProgress {
    const writes = this.script.takeWrites();
    return { position: this.#reportedPosition, writes, hasRestarted: this.#startCount > 1 };
  }
}
