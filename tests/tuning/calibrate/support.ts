// Calibrates in this process, and compares a tuning with the simulator's hidden truth.

import { join } from "node:path";
import { column, evaluate, invertCurve, toCurve } from "../../../algorithms/curve.ts";
import { ZONE_GRID } from "../../../algorithms/alsc/schema.ts";
import { calibrationSet, shootDng } from "../../../sources/sim/calibration_set.ts";
import { Optics } from "../../../sources/sim/optics.ts";
import { guessBlackLevel } from "../../../sources/files/black_level.ts";
import { listShots, openShots } from "../../../cli/commands/calibrate/folder.ts";
import { transform } from "../../../common/matrix3.ts";
import { mean } from "../../../common/numbers.ts";
import { calibrate } from "../../../tuning/calibrate/calibrate.ts";
import { parseConfig } from "../../../tuning/calibrate/config.ts";
import { colourDifference } from "../../../tuning/calibrate/fit/colour_difference.ts";
import { REFERENCE } from "../../../tuning/calibrate/fit/minimise.ts";
import { patch } from "../../support/studio.ts";

export function writeShot(folder, settings, shot, frame = 0) {
  const planned = { scene: "studio", temperatureK: 5000, lux: 1000, analogueGain: 1, ...shot };
  Deno.writeFileSync(
    join(folder, shot.fileName),
    Buffer.concat(shootDng(settings, planned, frame)),
  );
}

export function writeSet(folder, settings, wanted = /./) {
  Deno.mkdirSync(folder, { recursive: true });
  calibrationSet(settings).forEach((shot, frame) => {
    if (wanted.test(shot.fileName)) writeShot(folder, settings, shot, frame);
  });
}

export async function calibrateFolder(folder, { rawFormat, config, ...options } = {}) {
  const { shots } = await openShots(folder, await listShots(folder), rawFormat);
  return calibrate(shots, {
    scope: "all",
    config: parseConfig(config),
    guessBlackLevel: ({ format, data }) => guessBlackLevel(format, data),
    ...options,
  });
}

export const blocksOf = ({ algorithms }) => Object.assign({}, ...algorithms);
export const worstRatio = (found, truth) =>
  Math.max(...found.map((value, at) => Math.abs(value / truth[at] - 1)));

/** The largest error of each kind: shares, and pixels for aberration. */
export function errorsAgainstTruth(document, { seed, width, height, shading, aberration }) {
  const optics = new Optics(seed, shading);
  const blocks = blocksOf(document);
  const { columns, rows } = ZONE_GRID[document.target];
  const halfDiagonal = Math.hypot(width, height) / 2;
  const fromCentre = (
    x,
    y,
  ) => [(x - 0.5) * width / halfDiagonal, (y - 0.5) * height / halfDiagonal];
  const tableError = (table, ct, gainOf) => {
    const gains = table.map((_, cell) => {
      const place = fromCentre(
        (cell % columns + 0.5) / columns,
        (Math.floor(cell / columns) + 0.5) / rows,
      );
      return gainOf(optics.transmission(...place, ct));
    });
    return worstRatio(table, gains.map((gain) => gain / Math.min(...gains)));
  };
  const alsc = blocks["rpi.alsc"];
  const curve = blocks["rpi.awb"].ct_curve;
  const lights = Array.from({ length: 69 }, (_, step) => 2200 + 100 * step);
  const curveError = (offset, channel) =>
    worstRatio(
      lights.map((ct) => evaluate({ x: column(curve, 0, 3), y: column(curve, offset, 3) }, ct)),
      lights.map((ct) => transform(optics.response(ct, false), [1, 1, 1])).map((grey) =>
        grey[channel] / grey[1]
      ),
    );
  const { reference_constant, reference_slope } = blocks["rpi.noise"];
  const levels = [1000, 4000, 16_000, 50_000];
  // 6000 electrons fill the range, 2.5 are read noise, and a 10-bit step is 64.
  const perElectron = (65472 - 4096) / 6000;
  const shiftErrors = Object.entries({ r: 0, b: 2 }).flatMap(([colour, channel]) =>
    [..."xy"].flatMap((name, axis) =>
      blocks["rpi.cac"]?.[`lut_${colour}${name}`].map((shift, node) =>
        Math.abs(
          shift -
            optics.aberration[channel] * aberration *
              fromCentre(node % 9 / 8, Math.floor(node / 9) / 8)[axis],
        )
      )
    )
  );
  return {
    shading: Math.max(
      tableError(alsc.luminance_lut, 5000, ([, green]) => 1 / green),
      ...alsc.calibrations_Cr.map(({ ct, table }) => tableError(table, ct, ([r, g]) => g / r)),
      ...alsc.calibrations_Cb.map(({ ct, table }) => tableError(table, ct, ([, g, b]) => g / b)),
    ),
    curve: Math.max(curveError(1, 0), curveError(2, 2)),
    noise: worstRatio(
      levels.map((level) => reference_constant + reference_slope * Math.sqrt(level)),
      levels.map((level) =>
        Math.sqrt(perElectron * level + (2.5 * perElectron) ** 2 + 64 ** 2 / 12)
      ),
    ),
    aberration: Math.max(...shiftErrors),
  };
}

/** A studio picture's mean CIEDE2000, at the best exposure, once `decode` has made it linear. */
export function chartDifference(picture, decode) {
  const colours = REFERENCE.map((_, index) =>
    patch(picture, index).map((code) => decode(code / 255))
  );
  return Math.min(...Array.from({ length: 200 }, (_, step) => {
    const exposure = 2 ** (step / 100 - 1);
    return mean(
      colours.map((colour, at) =>
        colourDifference(REFERENCE[at], colour.map((level) => level * exposure))
      ),
    );
  }));
}

export function toneDecoder(document) {
  const inverse = invertCurve(toCurve(blocksOf(document)["rpi.contrast"].gamma_curve));
  return (share) => evaluate(inverse, 65535 * share) / 65535;
}
