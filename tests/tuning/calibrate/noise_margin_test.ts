import assert from "node:assert/strict";
import { calibratedTuning } from "../../../tuning/calibrate/output/tuning.ts";
import { assertNear } from "../../support/cli.ts";
import { scratchFolder } from "../../support/needs.ts";
import { blocksOf, calibrateFolder, writeSet } from "./support.ts";

Deno.test("an update from the same shots leaves denoising as strong as it was", async () => {
  using scratch = scratchFolder();
  writeSet(scratch.folder, "width=640,height=480", /\d+l\b/);
  const calibration = await calibrateFolder(scratch.folder);
  const measured = calibration.noise.slope;
  const slopeOf = ({ document }) => blocksOf(document)["rpi.noise"].reference_slope;
  const foreign = (target, share) => ({
    version: 2,
    target,
    algorithms: [
      { "rpi.noise": { reference_constant: 0, reference_slope: share * measured } },
      target === "pisp" ? { "rpi.denoise": { sdn: { deviation: 1.6 } } } : { "rpi.sdn": {} },
    ],
  });
  const update = (existing) =>
    calibratedTuning(calibration, { target: existing.target, existing }, "t");

  for (const target of ["pisp", "bcm2835"]) {
    // The Camera Tuning Tool's file has 1.4 times the slope, and keeps that however often it is updated.
    const once = await update(foreign(target, 1.4));
    assertNear(slopeOf(once), 1.4 * measured, 0.005);
    assert.match(once.notices[0], /1\.40 times the measured/);
    assertNear(slopeOf(await update(once.document)), 1.4 * measured, 0.005);
    const own = await calibratedTuning(calibration, { target }, "t");
    assertNear(slopeOf(own), measured, 0.005);
    assert.equal(slopeOf(await update(own.document)), slopeOf(own));
  }
  assertNear(slopeOf(await update(foreign("pisp", 0.5))), 1.4 * measured, 0.005);
  assertNear(slopeOf(await update(foreign("bcm2835", 1))), measured, 0.005);
  const template = { "rpi.denoise": { sdn: { deviation: 1.6 } } };
  assertNear(
    slopeOf(await calibratedTuning(calibration, { target: "pisp", template }, "t")),
    1.4 * measured,
    0.005,
  );
});
