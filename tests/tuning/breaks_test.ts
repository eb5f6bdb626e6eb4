// Breaks every parameter of a stock file in every way, and runs whatever still validates.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { ALGORITHMS } from "../../algorithms/registry.ts";
import { examineTuning } from "../../tuning/load/check.ts";
import { convertTarget } from "../../tuning/edit/convert.ts";
import { parseTuning } from "../../tuning/load/load.ts";
import { effectiveDocument } from "../../tuning/edit/show.ts";
import { BAYES, LUX, tuningData } from "../algorithms/model.ts";
import { testNeeding } from "../support/needs.ts";
import { findingsOf, openRig, STOCK } from "./support.ts";

const REQUIRED =
  /^(reference_(?!aperture)\w+|\w+_modes|weights|shutter|gain|bound|q_lo|q_hi|y_target|channel|factor|lux|prior|lo|hi|ct|table|ccms?|gamma_curve|cadence)$/;
const CURVES = ["y_target", "prior", "gamma_curve", "ct_curve", "map", "tonemap"];
const NAMED = /^(\w*modes|rpi\.hdr|rpi\.denoise|channel_map)$/;

const isNumbers = (value) => Array.isArray(value) && typeof value[0] === "number";
const valueAt = (root, path) => path.reduce((value, key) => value[key], root);
const shown = (path) =>
  path.map((key) => typeof key === "number" ? `[${key}]` : `.${key}`).join("").slice(1);

function pathsBelow(value, path = []) {
  if (typeof value !== "object" || isNumbers(value)) return [];
  return Object.entries(value).flatMap(([key, child]) => {
    const childPath = [...path, Array.isArray(value) ? Number(key) : key];
    return [childPath, ...pathsBelow(child, childPath)];
  });
}

/** The line of a path in `JSON.stringify(root, null, 1)`, found by counting and not by parsing. */
function lineOf(root, path) {
  const height = (value) => JSON.stringify(value, null, 1).split("\n").length;
  let [line, value] = [1, root];
  for (const key of path) {
    const index = Object.keys(value).indexOf(String(key));
    line += 1 + Object.values(value).slice(0, index).reduce((sum, each) => sum + height(each), 0);
    value = value[key];
  }
  return line;
}

/** Each way gives a change to the parent block, and the steps from that block to the fault. */
function waysToBreak(key, value, isName, seed) {
  const set = (to, at = [key]) => ({ change: (parent) => parent[key] = to, at });
  const ways = { "wrong type": set("wrong"), null: set(null), flag: set(true) };
  if (typeof value === "boolean" || /enable|bayes|desaturate/.test(key)) delete ways.flag;
  if (typeof value === "number") {
    Object.assign(ways, { high: set(1e12), low: set(-1e12), block: set({}) });
  } else if (!Array.isArray(value)) ways.list = set([]);
  if (isNumbers(value)) {
    const index = seed % value.length;
    ways["wrong entry"] = set(value.with(index, "wrong"), [key, index]);
    ways["entry out of range"] = set(value.with(index, 1e12), [key, index]);
    ways.empty = set([]);
    if (key !== "cadence") ways.short = set(value.slice(1), [key === "shutter" ? "gain" : key]);
    const width = key === "ct_curve" ? 3 : 2;
    if (CURVES.includes(key)) ways.falling = set(value.with(width, value[0]), [key, width]);
  }
  if (typeof key === "number" || isName) return ways;
  if (REQUIRED.test(key)) {
    ways.missing = { change: (parent) => delete parent[key], at: [key], line: [] };
  }
  const typo = key + key.at(-1);
  ways.misspelt = {
    change: (parent) => (parent[typo] = parent[key], delete parent[key]),
    at: [typo],
    severity: "warning",
    pattern: new RegExp(`did you mean "${key}"`),
  };
  return ways;
}

for (const folder of ["pisp", "vc4"]) {
  testNeeding(
    ["reference"],
    `every break of ${folder}/imx708.json is found at its path and line`,
    async () => {
      const stock = JSON.parse(Deno.readTextFileSync(`${STOCK}/${folder}/imx708.json`));
      const seeds = await fc.sample(fc.noBias(fc.nat(1e6)), { seed: 6, numRuns: 1000 });
      let count = 0;
      for (const entry of stock.algorithms.filter((entry) => !entry["rpi.nn.awb"])) {
        // A parameter that stands in several modes or list entries is broken in one of them.
        const kindOf = (path) =>
          path.map((key, at) => typeof key === "number" || NAMED.test(path[at - 1]) ? "*" : key)
            .join();
        for (const paths of Map.groupBy(pathsBelow(entry), kindOf).values()) {
          const seed = seeds.pop();
          const path = paths[seed % paths.length];
          const [key, parentPath] = [path.at(-1), ["algorithms", 0, ...path.slice(0, -1)]];
          if (key === "comment") continue;
          const ways = waysToBreak(key, valueAt(entry, path), NAMED.test(path.at(-2)), seed);
          // An algorithm may have no block, and `channels` decides how the rest is read.
          if (path.length === 1) delete ways.null;
          if (key === "channels") delete ways.misspelt;
          for (
            const [way, { change, at, line = at, severity, pattern = /./ }] of Object
              .entries(ways)
          ) {
            const data = { ...stock, algorithms: [structuredClone(entry)] };
            change(valueAt(data, parentPath));
            const findings = await findingsOf(JSON.stringify(data, null, 1));
            const wanted = shown([...path.slice(0, -1), ...at]);
            const found = findings.find((each) =>
              each.path === wanted && each.severity === (severity ?? each.severity)
            );
            const what = `${wanted}, ${way}: ${JSON.stringify(findings.slice(0, 4))}`;
            assert.equal(found?.line, lineOf(data, [...parentPath, ...line]), what);
            assert.match(found.message, pattern, what);
            // What libcamera cannot do without is an error, and the rest may be mended.
            const isNeeded = REQUIRED.test(key) && key !== "constraint_modes";
            if (isNeeded && /wrong|null|missing|empty/.test(way)) {
              assert.equal(found.severity, "error", what);
            }
            if (found.severity === "error") {
              const errors = findings.filter((each) => each.severity === "error");
              assert.ok(
                errors.every((each) => each.path.startsWith(shown(path.slice(0, -1)))),
                what,
              );
            }
            count++;
          }
        }
      }

      assert.ok(count > 800, `only ${count} breaks`);
    },
  );
}

/** Every algorithm but the second AWB, with each default written out so that it can be changed. */
function fullDocuments() {
  const [line, shifts] = [[0, 0, 9000, 20_000, 65535, 65535], Array(81).fill(0.5)];
  const blocks = Object.assign(
    {},
    ...tuningData({
      "rpi.lux": LUX,
      "rpi.noise": { reference_constant: 1, reference_slope: 3 },
      "rpi.geq": { offset: 200, slope: 0.01, strength: [0, 2, 100, 1] },
      "rpi.awb": BAYES,
      "rpi.alsc": {
        corner_strength: 2,
        calibrations_Cr: [{ ct: 3000, table: Array(1024).fill(1.2) }],
      },
      "rpi.cac": { lut_rx: shifts, lut_ry: shifts, lut_bx: shifts, lut_by: shifts },
      "rpi.decompand": { decompand_curve: line },
      "rpi.tonemap": { tone_curve: line },
      "rpi.saturation": {},
    }).algorithms,
  );
  const algorithms = ALGORITHMS.filter(({ name }) => blocks[name]).map(({ name }) => ({
    [name]: blocks[name],
  }));
  const pisp = effectiveDocument(examineTuning({ version: 2, target: "pisp", algorithms }));
  return [pisp, convertTarget(pisp, "bcm2835", () => {})];
}

Deno.test("whatever validates runs through the controller and the ISP", async () => {
  using rig = await openRig(96, 64);
  const numberPaths = (block, root) =>
    pathsBelow(block, root).flatMap((path) => {
      const value = valueAt(block, path.slice(root.length));
      if (isNumbers(value)) {
        return [0, 1, value.length - 1].filter((at) => at in value).map((at) => [...path, at]);
      }
      return typeof value === "number" ? [path] : [];
    });
  const extreme = fc.constantFrom(
    -16,
    0,
    1e-6,
    0.01,
    0.5,
    1,
    2,
    16,
    100,
    256,
    10_000,
    65_000,
    65535,
  );
  const hdr = fc.constantFrom("Off", "Night", "SingleExposure", "MultiExposure");
  let accepted = 0;
  for (const document of fullDocuments()) {
    const places = document.algorithms.map((entry, index) =>
      numberPaths(entry, ["algorithms", index])
    );
    const place = fc.oneof(...places.map((paths) => fc.constantFrom(...paths)));
    const changes = fc.array(fc.tuple(place, extreme), { minLength: 12, maxLength: 12 });
    await fc.assert(
      fc.asyncProperty(
        changes,
        hdr,
        fc.constantFrom(1e-3, 5, 500),
        async (changes, HdrMode, levelPerUs) => {
          const data = JSON.parse(JSON.stringify(document));
          for (const [path, value] of changes) {
            const [parent, key] = [valueAt(data, path.slice(0, -1)), path.at(-1)];
            const before = parent[key];
            parent[key] = value;
            const alone = { ...data, algorithms: [data.algorithms[path[1]]] };
            if (examineTuning(alone).algorithms[0].isValid) accepted++;
            else parent[key] = before;
          }
          const tuning = await parseTuning(JSON.stringify(data), "t", () => {});
          await rig.run(tuning, 4, {
            controls: { HdrMode, AfMode: "continuous" },
            levelPerUs,
            developsAll: true,
          });
        },
      ),
      { seed: 6, numRuns: 40 },
    );
  }
  assert.ok(accepted > 300, `only ${accepted} changes were accepted`);
});
