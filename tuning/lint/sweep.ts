/** Runs a tuning's algorithms through a range of lights, to find what no schema can. */

import { Awb } from "../../algorithms/awb/awb.ts";
import { Controller, type FrameResult } from "../../algorithms/controller.ts";
import type { SensorRequest } from "../../algorithms/sensor.ts";
import { reasonOf } from "../../common/errors.ts";
import type { Rgb } from "../../common/numbers.ts";
import { type Examination, tuningOf } from "../load/check.ts";
import { error, type Path, type Problem, warning } from "../load/findings.ts";
import { FULL_FRAME_MODE, measureGreyScene } from "./sweep_scene.ts";
import { blockOf } from "../load/values.ts";

type Light = readonly [lux: number, temperatureK: number];

const LIGHTS: readonly Light[] = [
  [400, 4500],
  [30, 2800],
  [1, 2200],
  [100, 6500],
  [3000, 3200],
  [50_000, 5600],
  [1000, 9000],
];
/** Twenty seconds. Stock tunings need under a tenth of this. */
const MOST_FRAMES = 600;
const STEADY_FRAMES = 10;
const FRAMES_PER_HDR_MODE = 8;
const SENSOR_DELAY_FRAMES = 2;
/** The level for each lux and microsecond, of a typical sensor and lens. */
const USUAL_RESPONSE = 0.001;

/** The keys that lead to the first number that is not finite. */
export function findNonFinite(value: unknown): string[] | undefined {
  if (typeof value === "number") return Number.isFinite(value) ? undefined : [];
  if (typeof value !== "object" || value === null) return undefined;
  if (ArrayBuffer.isView(value) || (Array.isArray(value) && typeof value[0] === "number")) {
    for (const item of value as number[]) if (!Number.isFinite(item)) return [];
    return undefined;
  }
  for (const [key, member] of Object.entries(value)) {
    const keys = findNonFinite(member);
    if (keys) return [key, ...keys];
  }
}

class Sweep {
  readonly problems: Problem[] = [];
  readonly #examination: Examination;
  readonly #controller: Controller;
  readonly #pending: SensorRequest[];
  readonly #response: number;

  constructor(examination: Examination) {
    this.#examination = examination;
    const options = { compat: false, fastConvergence: false, onNotice: (): void => {} };
    this.#controller = new Controller(tuningOf(examination), options);
    this.#pending = Array(SENSOR_DELAY_FRAMES).fill(
      this.#controller.configure(FULL_FRAME_MODE).sensorRequest,
    );
    const lux = this.#parametersOf("rpi.lux") as Record<string, number>;
    this.#response = lux.reference_Y /
        (lux.reference_lux * lux.reference_shutter_speed * lux.reference_gain) || USUAL_RESPONSE;
  }

  run(): void {
    const unsettled = LIGHTS.filter((light) => !this.#settles(light));
    if (unsettled.length > 0 && this.problems.length === 0) {
      const levels = unsettled.map(([lux]) => lux).sort((a, b) => a - b).join(", ");
      this.problems.push(warning(
        this.#pathOfWriter("agc"),
        `never settles in the sweep: after ${MOST_FRAMES} frames the exposure is still off its ` +
          `target at ${levels} lux; check speed and y_target`,
      ));
    }
    for (const HdrMode of Object.keys(this.#parametersOf("rpi.hdr"))) {
      this.#controller.queueRequest({ HdrMode });
      for (let frame = 0; frame < FRAMES_PER_HDR_MODE; frame++) this.#frame(LIGHTS[0]);
    }
  }

  #settles(light: Light): boolean {
    let steady = 0;
    for (let frame = 0; frame < MOST_FRAMES && steady < STEADY_FRAMES; frame++) {
      const result = this.#frame(light);
      if (!result) return false;
      steady = result.settled.exposure ? steady + 1 : 0;
    }
    return steady === STEADY_FRAMES;
  }

  /** Undefined once any result has not been finite, since all that follows from it is spoilt. */
  #frame([lux, temperatureK]: Light): FrameResult | undefined {
    if (this.problems.length > 0) return undefined;
    const { id: requestId, exposureUs, analogueGain } = this.#pending.shift()!;
    const report = {
      requestId,
      exposureUs,
      analogueGain,
      frameDurationUs: FULL_FRAME_MODE.frameDurationUs.min,
    };
    const level = lux * this.#response * exposureUs * analogueGain;
    const { r, b } = this.#greyUnder(temperatureK);
    const request = this.#controller.beginFrame(report);
    const statistics = measureGreyScene({ r: r * level, g: level, b: b * level }, request);
    const result = this.#controller.finishFrame(statistics);
    this.#pending.push(result.sensorRequest);
    const keys = findNonFinite(result.results);
    if (!keys) return result;
    const fault = `gives a ${
      keys.join(".")
    } that is not finite at ${lux} lux and ${temperatureK} K`;
    this.problems.push(error(this.#pathOfWriter(keys[0]), fault));
    return undefined;
  }

  #greyUnder(temperatureK: number): Rgb {
    const awb = this.#controller.algorithm("awb");
    const gains = awb instanceof Awb ? awb.locus?.balanceAt(temperatureK).gains : undefined;
    const coolness = Math.sqrt(temperatureK / 4500);
    return {
      r: gains ? 1 / gains.r : 0.6 / coolness,
      g: 1,
      b: gains ? 1 / gains.b : 0.6 * coolness,
    };
  }

  #parametersOf(name: string): Record<string, unknown> {
    const { algorithms } = this.#examination;
    return blockOf(algorithms.find((each) => each.name === name && each.isValid)?.parameters);
  }

  #pathOfWriter(result: string): Path {
    return this.#examination.algorithms
      .find(({ definition }) => definition.writes.some((name) => name === result))?.path ?? [];
  }
}

/** Algorithms with errors of their own are left out. */
export function sweep(examination: Examination): Problem[] {
  try {
    const run = new Sweep(examination);
    run.run();
    return run.problems;
  } catch (fault) {
    return [error([], `stops the algorithms in the sweep: ${reasonOf(fault)}`)];
  }
}
