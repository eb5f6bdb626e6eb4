// Prints how often the finder succeeds on charts that are shot again under hard conditions:
//   deno run -A tests/tuning/chart/stress.ts [KIND…]

import { existsSync } from "node:fs";
import { Random } from "../../../sources/sim/random.ts";
import { findChart } from "../../../tuning/calibrate/chart/find.ts";
import { REFERENCE } from "../../support/needs.ts";
import { conditionsFor, drawChart, HARDSHIPS, reshoot, worstError } from "./drawn_charts.ts";
import { centresOf } from "./real_centres.ts";
import { CHARTS, loadPlanes } from "./real_pictures.ts";

const MOST_ERROR_PITCHES = 0.2;
const NAMES = Object.keys(HARDSHIPS);
const KINDS = [...NAMES, "three at once"];

const sources = [[0.02, 0.84], [0.9, 0.84], [0.02, 0.62], [0.2, 0.9], [0, 1]]
  .map(([gapLevel, patchSide]) => ({ name: "drawn", ...drawChart({ gapLevel, patchSide }) }));
for (const picture of existsSync(REFERENCE) ? CHARTS : []) {
  const planes = await loadPlanes(picture, { linearises: true });
  sources.push({ name: picture[0], planes, centres: centresOf(picture) });
}

for (const [index, kind] of KINDS.entries()) {
  if (Deno.args.length && !Deno.args.includes(kind)) continue;
  let seed = index * sources.length;
  const counts = { right: 0, "not found": 0, misplaced: 0 };
  for (let round = 0; round < (kind in HARDSHIPS ? 1 : 4); round++) {
    for (const source of sources) {
      const random = new Random(++seed);
      const left = [...NAMES];
      const names = kind in HARDSHIPS
        ? [kind]
        : [0, 1, 2].flatMap(() => left.splice(random.below(left.length), 1));
      const { planes, centres } = reshoot(source, conditionsFor(names, seed));
      const chart = findChart(planes);
      const error = worstError(chart, centres);
      const result = !chart ? "not found" : error > MOST_ERROR_PITCHES ? "misplaced" : "right";
      counts[result]++;
      if (result !== "right") {
        console.error(`  ${result}: ${source.name}, ${names}, seed ${seed}, ${error.toFixed(2)}`);
      }
    }
  }
  console.log(kind, counts);
}
