/** Stands in for exposure control on devices that offer none. */

import type { CameraMode, SensorReport } from "../../algorithms/sensor.ts";
import type { Size } from "../../common/geometry.ts";
import type { Range } from "../../common/numbers.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { WebcamFormat } from "../../formats/webcam/format.ts";
import type { ExposureControl } from "./camera_device.ts";
import { DEFAULT_FRAME_US } from "./frame_interval.ts";

export class NominalExposure implements ExposureControl {
  readonly setsFrameRate = false;
  readonly #frameDurationUs: number | undefined;
  #requestId?: number;

  constructor(frameDurationUs: number | undefined) {
    this.#frameDurationUs = frameDurationUs;
  }

  begin(first: { id: number }): { hidden: number; mistrusted: number } {
    this.queue(first);
    return { hidden: 0, mistrusted: 0 };
  }

  /** The limits leave nothing to ask for, so every request is met at once. */
  queue(request: { id: number }): void {
    this.#requestId = request.id;
  }

  onFrameStart(): void {}

  frameDurationUs(): number | undefined {
    return this.#frameDurationUs;
  }

  reportOf(): SensorReport {
    const frameDurationUs = this.#frameDurationUs ?? DEFAULT_FRAME_US;
    const exposureUs = Math.min(frameDurationUs, DEFAULT_FRAME_US);
    return { requestId: this.#requestId, exposureUs, analogueGain: 1, frameDurationUs };
  }

  /** An unflipped mode that shows the whole sensor, and whose exposure cannot be changed. */
  modeOf(format: RawFormat | WebcamFormat, sensorSize: Size): CameraMode {
    const only = (value: number): Range => ({ min: value, max: value });
    const report = this.reportOf();
    const raw = "order" in format ? format : undefined;
    return {
      width: format.width,
      height: format.height,
      sensorSize,
      crop: { x: 0, y: 0, ...sensorSize },
      bitDepth: raw?.bitDepth ?? 8,
      isMono: raw?.order === "MONO",
      sensitivity: 1,
      hflip: false,
      vflip: false,
      exposureUs: only(report.exposureUs),
      analogueGain: only(report.analogueGain),
      frameDurationUs: only(report.frameDurationUs),
      exposureMarginUs: 0,
      hasLens: false,
    };
  }
}
