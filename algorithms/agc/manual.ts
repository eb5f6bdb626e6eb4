/** Stands in where a tuning has no AGC, since the sensor must still be told something. */

import * as v from "valibot";
import { type Algorithm, defineAlgorithm } from "../algorithm.ts";
import type { ControlRanges } from "../control_ranges.ts";
import type { Controls } from "../controls.ts";
import type { CameraMode } from "../sensor.ts";
import { Agc, MANUAL_CONTROLS } from "./agc.ts";
import { agcSchema } from "./schema.ts";

class ManualAgc extends Agc {
  protected override readonly isStandIn = true;

  override queueRequest({ ExposureTime, AnalogueGain, FrameDurationLimits }: Controls): void {
    super.queueRequest({ AeEnable: false, ExposureTime, AnalogueGain, FrameDurationLimits });
  }

  override controlRanges(mode: CameraMode): ControlRanges {
    const { ExposureTime, AnalogueGain, FrameDurationLimits } = super.controlRanges(mode);
    const manual = { choices: ["manual"], default: "manual" } as const;
    return {
      AeEnable: { choices: [false], default: false },
      AnalogueGainMode: manual,
      AnalogueGain,
      ...ExposureTime && { ExposureTimeMode: manual, ExposureTime, FrameDurationLimits },
    };
  }

  override inherit(last: Algorithm): void {
    super.inherit(last);
    this.queueRequest({});
  }
}

export const manualExposureAlgorithm = defineAlgorithm<unknown>({
  name: "manual.agc",
  writes: ["agc", "exposure"],
  controls: MANUAL_CONTROLS,
  schema: () => v.unknown(),
  create(_, environment) {
    environment.onNotice(
      "The tuning has no rpi.agc, so exposure time and gain stay manual unless a plug-in sets them",
    );
    const weights = Array(environment.target === "pisp" ? 225 : 15).fill(1);
    const parameters = v.parse(agcSchema(environment.target), {
      metering_modes: { matrix: { weights } },
      exposure_modes: { normal: { shutter: [1, 1], gain: [1, 1] } },
      constraint_modes: { normal: [] },
      y_target: 0.16,
      default_exposure_time: 10_000,
    });
    return new ManualAgc(parameters, environment);
  },
});
