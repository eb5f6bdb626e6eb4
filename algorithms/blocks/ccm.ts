import type * as v from "valibot";
import { diagonal, type Matrix3, multiply } from "../../common/matrix3.ts";
import { clamp, lerp } from "../../common/numbers.ts";
import {
  type Algorithm,
  type AlgorithmFrame,
  defineAlgorithm,
  type Environment,
} from "../algorithm.ts";
import { type ControlRanges, fixedRanges } from "../control_ranges.ts";
import type { Controls } from "../controls.ts";
import type { Curve } from "../../isp/statistics.ts";
import { bracket, evaluateHeld, toCurve } from "../curve.ts";
import { luxOf } from "../results.ts";
import {
  block,
  checked,
  curve,
  defaulted,
  findUnordered,
  list,
  MAX_LUX,
  number,
  required,
  table,
} from "../schema.ts";

const TEMPERATURE_WITHOUT_AWB_K = 4000;
const TO_YCBCR = [0.299, 0.587, 0.114, -0.169, -0.331, 0.5, 0.5, -0.419, -0.081];
// Not quite the inverse, but what libcamera uses; entries move by about 0.001.
const FROM_YCBCR = [1, 0, 1.402, 1, -0.345, -0.714, 1, 1.771, 0];

const calibration = block({
  ct: required(number(0, 100_000), "The light's temperature."),
  ccm: required(table(number(-16, 16), 9), "From balanced camera RGB to linear sRGB, by rows."),
});

const schema = block({
  ccms: required(
    checked(list(calibration, 1), (entries) => findUnordered(entries, "ct")),
    "Matrices by rising temperature.",
  ),
  saturation: defaulted(curve(MAX_LUX, 0, 16), 1, "A factor on saturation, by lux."),
});

type CcmParameters = v.InferOutput<typeof schema>;

class Ccm implements Algorithm {
  readonly #calibrations: CcmParameters["ccms"];
  readonly #saturationByLux: Curve;
  readonly #environment: Environment;
  #saturation = 1;
  #manualMatrix?: Matrix3;

  constructor(parameters: CcmParameters, environment: Environment) {
    this.#calibrations = parameters.ccms;
    this.#saturationByLux = toCurve(parameters.saturation);
    this.#environment = environment;
  }

  matrixAt(temperatureK: number): Matrix3 {
    const [warm, cool, fraction] = bracket(this.#calibrations, ({ ct }) => ct, temperatureK);
    return warm.ccm.map((entry, index) => lerp(entry, cool.ccm[index], fraction));
  }

  queueRequest(controls: Controls): void {
    const { shared, onNotice } = this.#environment;
    this.#saturation = controls.Saturation ?? this.#saturation;
    this.#manualMatrix = controls.ColourCorrectionMatrix ?? this.#manualMatrix;
    if (shared.awb?.isManual !== false) return;
    this.#manualMatrix = undefined;
    if (controls.ColourCorrectionMatrix) {
      onNotice("ColourCorrectionMatrix is ignored while white balance is automatic");
    }
  }

  controlRanges(): ControlRanges {
    return fixedRanges("Saturation", "ColourCorrectionMatrix");
  }

  prepare({ results }: AlgorithmFrame): void {
    const matrix = this.#manualMatrix ??
      this.matrixAt(results.awb?.temperatureK ?? TEMPERATURE_WITHOUT_AWB_K);
    const saturation = this.#saturation * evaluateHeld(this.#saturationByLux, luxOf(results));
    results.ccm = multiply(FROM_YCBCR, diagonal(1, saturation, saturation), TO_YCBCR, matrix)
      .map((entry) => clamp(entry, -8, 7.9999));
  }
}

export const ccmAlgorithm = defineAlgorithm({
  name: "rpi.ccm",
  reads: ["awb", "lux"],
  writes: ["ccm"],
  controls: ["Saturation", "ColourCorrectionMatrix"],
  schema: () => schema,
  create: (parameters, environment) => new Ccm(parameters, environment),
});
