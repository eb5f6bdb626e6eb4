import assert from "node:assert/strict";
import { lamps } from "../../../sources/sim/scenes/lights.ts";
import * as props from "../../../sources/sim/scenes/props.ts";
import { SCENES } from "../../../sources/sim/scenes/scenes.ts";
import { box, cut, ellipse, hex, stroke, wave } from "../../../sources/sim/scenes/shapes.ts";
import { assertClose } from "../../support/close.ts";

const distances = ({ distance }, ...points) => points.map((point) => distance(...point));

Deno.test("each shape's distance is 0 on its edge and negative inside, within its bounds", () => {
  const square = box(1, 2, 5, 8);
  assertClose(distances(square, [0, 4], [7, 4], [3, -1], [3, 12], [2, 5]), [1, 2, 3, 4, -1]);
  assertClose(distances(cut(square, (x) => x - 3), [2.5, 5], [4, 5], [0, 4]), [-0.5, 1, 1]);
  const oval = ellipse(1, 2, 4, 3);
  assertClose([oval.bounds, distances(oval, [5, 2], [1, -4], [1, 2])], [[-3, -1, 5, 5], [
    0,
    3,
    -3,
  ]]);
  const line = stroke(7, 2, 1, 10, 0.5);
  assertClose(line.bounds, [0.5, 1.5, 7.5, 10.5]);
  assertClose(distances(line, [4, 6], [8, 9], [10, -2], [1, 12]), [-0.5, 4.5, 4.5, 1.5]);
  assertClose([0, 0.25, 0.5, 2.75, -0.25].map(wave), [0, 1, 0, -1, -1]);
  assertClose(hex(0xff0a00, 2), [2, 20 / 255 / 12.92, 0]);
});

Deno.test("the chart's patches lie on its panel at its pitch, and a ruler is marked in fives", () => {
  const [shadow, panel, ...patches] = props.colourChart({ x: 1, y: 2, pitch: 10 });
  assertClose(panel.bounds, [1 - 6.8, 2 - 6.8, 51 + 6.8, 32 + 6.8]);
  assertClose(patches[16].bounds, [41 - 4.2, 22 - 4.2, 41 + 4.2, 22 + 4.2]);
  assert.ok(shadow.bounds.every((edge, at) => edge > panel.bounds[at]));
  const ticks = props.ruler(1, 2).slice(2).map(({ bounds }) => bounds);
  assertClose([0, 1, 5, 100].map((at) => ticks[at]), [
    [1.014, 2, 1.016, 2.026],
    [1.019, 2, 1.021, 2.011],
    [1.039, 2, 1.041, 2.018],
    [1.514, 2, 1.516, 2.026],
  ]);
});

Deno.test("the star has 36 spokes, and the dots lie a sixteenth apart", () => {
  const [, panel, star] = props.starPoster(1, 2, 0.5);
  assertClose(panel.bounds, [0.435, 1.435, 1.565, 2.565]);
  for (let wedge = 0; wedge < 72; wedge++) {
    const angle = (wedge + 0.5) * Math.PI / 36;
    const distance = star.distance(1 + 0.36 * Math.cos(angle), 2 + 0.36 * Math.sin(angle));
    assertClose(distance, wedge % 2 ? -0.01 : 0.01);
  }
  const centres = distances(SCENES.dots()[1], [1 / 32, 5 / 32], [-3 / 32, 1 / 32], [0, 1 / 32]);
  assertClose(centres, [-0.2 / 16, -0.2 / 16, 0.3 / 16]);
});

Deno.test("a lamp's light is conserved as its disc grows", () => {
  const [sharp, soft] = [0, 2].map((blur) => lamps(0.01, blur)[1]);
  const width = ({ bounds }) => bounds[2] - bounds[0];
  const light = (lamp) => lamp.colour[0] * lamp.opacity * width(lamp) ** 2;
  assertClose([width(sharp), width(soft)], [0.03, 0.05]);
  assertClose([light(sharp), light(soft)], [600 * 0.03 ** 2, 600 * 0.03 ** 2]);
});

Deno.test("a prop looks the same wherever it stands", () => {
  const makers = [
    ...[props.books, props.flowers, props.ruler],
    (x, y) => props.fruit(x, y, 0.05, 0x808080),
    (x, y) => props.painting(x, y, x + 0.4, y + 0.3),
  ];
  // These steps are whole periods of the books' lettering.
  const [across, down] = [1 / 9, 1];
  for (const make of makers) {
    const moved = make(0.25 + across, 0.5 + down);
    make(0.25, 0.5).forEach(({ bounds: [left, top, right, bottom], distance, fade }, at) => {
      assertClose(moved[at].bounds, [left + across, top + down, right + across, bottom + down]);
      const [x, y] = [0.7 * left + 0.3 * right, 0.4 * top + 0.6 * bottom];
      assertClose(moved[at].distance(x + across, y + down), distance(x, y));
      if (fade) assertClose(moved[at].fade.amount(x + across, y + down), fade.amount(x, y));
    });
  }
});

Deno.test("in every scene each shape shows in the frame, and fades by a share from 0 to 1", () => {
  const shares = [0.1, 0.3, 0.5, 0.7, 0.9];
  for (const [name, scene] of Object.entries(SCENES)) {
    scene().forEach(({ bounds: [left, top, right, bottom], fade }, at) => {
      const shows = left < right && top < bottom && left < 1 && right > -1 && top < 0.5 &&
        bottom > -0.5;
      assert.ok(shows, `${name} ${at}`);
      for (const [u, v] of shares.flatMap((u) => shares.map((v) => [u, v]))) {
        const amount = fade?.amount(left + u * (right - left), top + v * (bottom - top)) ?? 0;
        assert.ok(amount >= 0 && amount <= 1, `${name} ${at}`);
      }
    });
  }
});
