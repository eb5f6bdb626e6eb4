/** A calibration's figures under the keys that libcamera reads, for one target. */

import { ZONE_GRID } from "../../../algorithms/alsc/schema.ts";
import type { Target } from "../../../isp/statistics.ts";
import { type Block, rounded } from "../../load/values.ts";
import type { Calibration } from "../calibrate.ts";
import { matricesOf } from "../fit/lights.ts";
import { fitLux } from "../fit/lux.ts";
import { fitShading, sigmaOf } from "../fit/shading.ts";
import { SIGN_MARK } from "../../load/aberration_sign.ts";

/** A key that is undefined must go from an older block, where it would override or mislead. */
export type MeasuredBlocks = Record<string, Block>;

export function blackLevelBlock({ black: { levels: [red, green, , blue] } }: Calibration): Block {
  return {
    black_level: green,
    black_level_r: red === green ? undefined : red,
    black_level_g: undefined,
    black_level_gb: undefined,
    black_level_b: blue === green ? undefined : blue,
  };
}

function shadingBlock({ flats, config }: Calibration, target: Target): Block {
  const { grid, luminance, red, blue } = fitShading(flats, ZONE_GRID[target], config.alsc);
  const { luminance_strength } = config.alsc;
  const vignetting = {
    ...luminance_strength !== undefined && { luminance_strength },
    corner_strength: undefined,
    asymmetry: undefined,
    luminance_lut: luminance,
  };
  if (!red.length) return vignetting;
  return {
    sigma: rounded(sigmaOf(red, grid), 3),
    sigma_Cr: undefined,
    sigma_Cb: rounded(sigmaOf(blue, grid), 3),
    calibrations_Cr: red,
    calibrations_Cb: blue,
    ...vignetting,
  };
}

function awbBlock({ curve, config }: Calibration): Block | undefined {
  const choice = config.awb.greyworld ? { bayes: 0 } : undefined;
  if (!curve) return choice;
  return {
    ...choice,
    ct_curve: curve.points.flatMap((
      { temperatureK, red, blue },
    ) => [temperatureK, rounded(red, 4), rounded(blue, 4)]),
    sensitivity_r: 1,
    sensitivity_b: 1,
    transverse_pos: rounded(curve.transversePos, 3),
    transverse_neg: rounded(curve.transverseNeg, 3),
  };
}

function luxBlock(
  calibration: Calibration,
  target: Target,
  luminanceStrength: number,
): Block | undefined {
  const { isMono, black, charts, lights, shading, config } = calibration;
  const lit = isMono
    ? charts.map((chart) => ({ chart, red: 1, blue: 1, temperatureK: chart.shot.temperatureK! }))
    : lights.flatMap((light) => light.burst.map((chart) => ({ ...light, chart })));
  const reference = fitLux(
    lit,
    { target, shading, luminanceStrength, blackLevel: black.levels[1] },
    config.lux,
  );
  return reference && {
    reference_shutter_speed: Math.max(1, Math.round(reference.exposureUs)),
    reference_gain: rounded(reference.gain),
    reference_aperture: 1,
    reference_lux: reference.lux,
    reference_Y: Math.round(reference.level),
  };
}

function aberrationBlock(tables: number[][]): Block {
  const [lut_rx, lut_ry, lut_bx, lut_by] = tables
    .map((shifts) => shifts.map((shift) => Number(shift.toFixed(3)) + 0));
  return { ...SIGN_MARK, strength: 1, lut_rx, lut_ry, lut_bx, lut_by };
}

/** `luminanceStrength` is the share of vignetting that the finished tuning undoes. */
export function measuredBlocks(
  calibration: Calibration,
  target: Target,
  luminanceStrength: number,
): MeasuredBlocks {
  const { scope, black, flats, lights, noise, greens, aberration, config } = calibration;
  const isBlackMeasured = black.source === "setting" ||
    (black.source === "dark frames" && (scope === "all" || scope === "black level"));
  const blocks = {
    "rpi.black_level": isBlackMeasured && blackLevelBlock(calibration),
    "rpi.lux": scope === "all" && luxBlock(calibration, target, luminanceStrength),
    "rpi.noise": noise &&
      { reference_constant: Math.round(noise.constant), reference_slope: rounded(noise.slope, 4) },
    "rpi.geq": greens && { offset: greens.offset, slope: Number(greens.slope.toFixed(5)) },
    "rpi.awb": lights.length > 0 && awbBlock(calibration),
    "rpi.alsc": flats.length > 0 && scope !== "colour" && shadingBlock(calibration, target),
    "rpi.ccm": lights.length > 0 && { ccms: matricesOf(lights) },
    "rpi.cac": aberration && target === "pisp" && aberrationBlock(aberration.tables),
  };
  return Object.fromEntries(
    Object.entries(blocks).filter(([name, block]) => block && !config.disable.includes(name)),
  ) as MeasuredBlocks;
}
