import { luma, type Rgb, UNIT_GAINS } from "../../common/numbers.ts";
import type { Statistics } from "../../isp/statistics.ts";
import { type AlgorithmFrame, defineAlgorithm } from "../algorithm.ts";
import { block, defaulted, FULL_SCALE, MAX_LUX, number, required } from "../schema.ts";

/** The whole frame's mean luma after white balance, with no metering weights. */
function meanLuma({ frameLuma, agcRegions }: Statistics, gains: Rgb): number {
  let { sum, count } = frameLuma ?? { sum: 0, count: 0 };
  if (!frameLuma && agcRegions) {
    const { r, g, b } = agcRegions;
    for (let region = 0; region < r.length; region++) {
      sum += luma(r[region] * gains.r, g[region] * gains.g, b[region] * gains.b);
      count += agcRegions.count[region];
    }
  }
  return count > 0 ? sum / count : 0;
}

export const luxAlgorithm = defineAlgorithm({
  name: "rpi.lux",
  writes: ["lux"],
  schema: () =>
    block({
      reference_shutter_speed: required(
        number(1, 1e9),
        "The reference picture's exposure time, in microseconds.",
      ),
      reference_gain: required(number(0.01, 10_000), "Its analogue gain."),
      reference_aperture: defaulted(
        number(0.01, 100),
        1,
        "Its aperture. As in libcamera, the lens in use is taken to have the same.",
      ),
      reference_Y: required(number(1, FULL_SCALE), "Its mean luma."),
      reference_lux: required(number(0.001, MAX_LUX), "The light that it was taken in."),
    }),
  create(reference) {
    const luxPerLevel = reference.reference_lux / reference.reference_Y *
      reference.reference_shutter_speed * reference.reference_gain;
    let lux: number | undefined;
    const measure = ({ mode, report, results }: AlgorithmFrame, statistics: Statistics): number => {
      const level = report.meanLevel ?? meanLuma(statistics, results.awb?.gains ?? UNIT_GAINS);
      return luxPerLevel * level / (report.exposureUs * report.analogueGain * mode.sensitivity);
    };
    return {
      prepare: ({ results }) => void (results.lux = lux),
      process: (frame, { statistics }) =>
        void (frame.results.lux = lux = measure(frame, statistics)),
      survey(frame, { statistics }, survey) {
        survey.lux = measure(frame, statistics);
        survey.luxPerLevel = luxPerLevel;
      },
    };
  },
});
