// Calibrates from each real chart raw alone, and has SciPy fit the same patch values.

import assert from "node:assert/strict";
import { basename, join } from "node:path";
import { CHART_SRGB } from "../../../common/colour_chart.ts";
import { REFERENCE, run, scratchFolder } from "../../support/needs.ts";
import { CHARTS, isPhoto } from "../chart/real_pictures.ts";
import { calibrateFolder } from "./support.ts";

export const RAW_CHARTS = CHARTS.filter((picture) => !isPhoto(picture));

export async function calibrateReal([name, rawFormat, black = -1], config = {}) {
  using scratch = scratchFolder();
  const path = join(REFERENCE, "images", name);
  const copy = scratch.path(`5000k_1000l.${rawFormat ? "raw" : "dng"}`);
  if (name.endsWith(".png")) {
    await run("convert", [path, "-depth", "16", "-endian", "LSB", `gray:${copy}`]);
  } else Deno.symlinkSync(path, copy);
  const calibration = await calibrateFolder(scratch.folder, {
    rawFormat,
    config: { blacklevel: black, ...config },
  });
  assert.deepEqual(calibration.rejected, [], name);
  return { name: basename(name), ...calibration.lights[0] };
}

export async function askScipy(lights) {
  const charts = lights.map(({ patches, ccm }) => ({
    camera: patches.map(({ before }) => before),
    srgb: patches.map(({ patch }) => CHART_SRGB[patch]),
    ccm,
  }));
  const script = join(import.meta.dirname, "scipy_matrix.py");
  const { code, stdout, stderr } = await run("/usr/bin/python3", [script, JSON.stringify(charts)]);
  assert.equal(code, 0, stderr);
  return JSON.parse(stdout);
}
