import assert from "node:assert/strict";
import * as fc from "fast-check";
import * as v from "valibot";
import { ColourError } from "../../algorithms/awb/colour_error.ts";
import { brightGreyGains, greyWorldGains } from "../../algorithms/awb/grey_world.ts";
import { awbSchema, cellAwbSchema } from "../../algorithms/awb/schema.ts";
import { UsableZones, zonesFromCells } from "../../algorithms/awb/zones.ts";
import { BAYES, ModelCamera, tuningWith } from "./model.ts";

function zonesOf(colours) {
  const zones = new UsableZones(8, 8);
  colours.forEach((colour, place) => zones.add(place, ...colour));
  return zones;
}

const level = fc.integer({ min: 200, max: 2000 });

Deno.test("the narrowed colour error equals the plain sum", () => {
  const parameters = v.parse(awbSchema, { whitepoint_r: 0.02 });
  const colours = fc.array(fc.tuple(level, level, level), { minLength: 1, maxLength: 64 });
  const gain = fc.double({ min: 1, max: 1.4, noNaN: true });
  fc.assert(
    fc.property(colours, gain, gain, (colours, red, blue) => {
      const error = new ColourError(zonesOf(colours), parameters);
      error.narrowTo({ min: 1, max: 1.4 }, { min: 1, max: 1.4 });
      const plain = colours.reduce((sum, [r, g, b]) => {
        return sum + Math.min(0.2, (red * r / (g + 1) - 1.02) ** 2 + (blue * b / (g + 1) - 1) ** 2);
      }, 0);
      assert.ok(Math.abs(error.at(red, blue) - plain) < 1e-9);
    }),
    { seed: 1 },
  );
});

Deno.test("grey world drops a quarter at each end, ties and all", () => {
  const reds = [100, 500, 500, 500, 500, 800, 800, 4000];
  const { r } = greyWorldGains(zonesOf(reds.map((red) => [red, 1000, 1000])));
  assert.equal(r, 4000 / (500 + 500 + 500 + 800 + 1));
});

Deno.test("bright greys outvote the leaves that fill a scene", () => {
  const [leaf, white] = [[1500, 5000, 1600], [15_000, 30_000, 20_000]];
  const zones = zonesOf(Array.from({ length: 64 }, (_, place) => place < 6 ? white : leaf));
  assert.ok(greyWorldGains(zones).b > 3);
  const { r, b } = brightGreyGains(zones);
  assert.ok(Math.abs(r - 2) < 0.02 && Math.abs(b - 1.5) < 0.02, `${r} ${b}`);
});

Deno.test("the IPU3's zones leave out saturated cells, thin zones and left-over cells", () => {
  // 80x45 cells make zones of 5x3, with nine rows over.
  const filled = (value) => new Float32Array(80 * 45).fill(value);
  const [r, g, b, saturatedShare] = [500, 1000, 250, 0].map(filled);
  r.fill(60_000, 80 * 36);
  for (const cell of [0, 5, 6, 7, 8]) [r[cell], saturatedShare[cell]] = [60_000, 0.95];
  const cells = { columns: 80, rows: 45, r, g, b, saturatedShare };
  const zones = zonesFromCells(cells, v.parse(cellAwbSchema, {}));
  assert.deepEqual([zones.count, ...zones.places.slice(0, 2)], [191, 0, 2]);
  assert.ok(zones.r.slice(0, 191).every((red) => red === 500));
});

Deno.test("the uniform-colour option sees through a large beige wall", () => {
  const temperatureWith = (uniform_colour) => {
    const camera = new ModelCamera(
      tuningWith({ "rpi.awb": { ...BAYES, method: "bayes", uniform_colour } }),
    );
    camera.temperatureK = 6000;
    camera.edit = (statistics) => {
      // Two thirds are wall, and the rest are small things that are grey on the whole.
      const { r, b } = statistics.zones;
      for (let zone = 0; zone < 1024; zone++) {
        r[zone] *= zone < 680 ? 1.55 : 1 + 0.2 * Math.sin(zone * 2.4);
        b[zone] *= zone < 680 ? 0.57 : 1 + 0.2 * Math.sin(zone * 1.9);
      }
      return statistics;
    };
    return camera.run(10).at(-1).metadata.ColourTemperature;
  };
  assert.ok(temperatureWith(0) < 3600, `${temperatureWith(0)} K`);
  assert.ok(Math.abs(temperatureWith(0.9) - 6000) < 600, `${temperatureWith(0.9)} K`);
});
