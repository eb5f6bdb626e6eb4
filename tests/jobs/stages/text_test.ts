import assert from "node:assert/strict";
import { coverageOf } from "../../../jobs/stages/text/coverage.ts";
import { lineFor } from "../../../jobs/stages/text/template.ts";
import { inVisualOrder } from "../../../jobs/stages/text/visual_order.ts";
import { builtInStage } from "../../../mod.ts";
import { run, testNeeding } from "../../support/needs.ts";
import { frameAt, GUARD, lumaRow, paddedPicture } from "./support.ts";

const { metadata } = frameAt(7);

async function written(settings, width = 1200, height = 60, onNotice = assert.fail) {
  const picture = paddedPicture(width, height, () => 100);
  const stage = await builtInStage("annotate_cv", settings);
  stage.start({ onNotice });
  stage.draw(picture, frameAt());
  const rows = Array.from({ length: height }, (_, y) => lumaRow(picture, y));
  const outside = picture.data.filter((_, at) =>
    at >= height * picture.strideBytes || at % picture.strideBytes >= width
  );
  assert.ok(outside.every((byte) => byte === GUARD), "it wrote outside the luma");
  return rows;
}

Deno.test("a frame's words go before those of time, and %% is a plain %", () => {
  assert.equal(
    lineFor("%frame %fps %exp %lp %Y %%frame %%Y 5% up\n%", metadata, frameAt(6).metadata),
    "7 25.00 1500.00 - 2021 %frame %Y 5% up %",
  );
});

testNeeding(["date"], "each word of time is what date prints", async () => {
  const words = [..."aAbBcCdDeFgGhHIjklmMpPrRsSTuUVwWxXyYzZ", "-d", "_m", "^a", "10Y", "Ey", "Od"];
  const template = words.map((word) => `%${word}`).join("|");
  const { stdout } = await run("date", ["-d", "@1615194307", `+${template}`], {
    env: { LC_ALL: "C" },
  });
  assert.equal(lineFor(template, metadata), stdout.trim());
});

Deno.test("an edge through the middle of pixels half covers them", () => {
  const corners = [[0.5, 0], [4, 0], [4, 5], [0.5, 5]];
  const outline = corners.map((corner, at) => [...corner, ...corners[(at + 1) % 4]]);
  const middleRow = (growth) => {
    const { opacities, left, top, width } = coverageOf(outline, growth);
    return [0, 1, 2, 3, 4].map((x) => opacities[(2 - top) * width + x - left]);
  };
  assert.deepEqual(middleRow(0), [128, 255, 255, 255, 0]);
  assert.deepEqual(middleRow(0.25), [191, 255, 255, 255, 64]);
});

Deno.test("capitals are 22 pixels tall at 1200 wide, anti-aliased, on a blended box", async () => {
  const heightOf = (rows) => rows.filter((row) => row.includes(200)).length;
  const inkOf = (rows) => rows.flat().filter((luma) => luma > 150).length;
  const settings = { text: "HO", fg: 200, bg: 20, alpha: 0.25 };
  const rows = await written(settings);
  assert.deepEqual([rows[0][0], rows[0][100], rows[59][0]], [80, 100, 100]);
  assert.equal(heightOf(rows), 22);
  assert.ok(new Set(rows.flat()).size > 40);
  assert.equal(heightOf(await written({ ...settings, text: "H", scale: 2 }, 600)), 22);
  assert.ok(inkOf(await written({ ...settings, thickness: 4 })) > 1.5 * inkOf(rows));
});

Deno.test("text that is too long or too large is cut at the picture's edges", async () => {
  const [top] = await written({ text: "%999Y %c W".repeat(50_000), alpha: 1 }, 300);
  assert.ok(top.every((luma) => luma === 0));
  await written({ text: "Wg", scale: 20, thickness: 50 }, 100, 4);
  assert.ok((await written({ text: "" })).flat().every((luma) => luma === 100));
});

Deno.test("accents are drawn however they are spelt, and a missing letter is reported once", async () => {
  const [composed, spelt, bare] = await Promise.all(
    ["é", "e\u0301", "e"].map(async (text) => (await written({ text })).join()),
  );
  assert.ok(composed === spelt && composed !== bare);
  const notices = [];
  await written({ text: "Жλ日本" }, 600, 40, (notice) => notices.push(notice));
  assert.equal(notices.length, 1);
  assert.match(notices[0], /no "日"/);
});

Deno.test("Hebrew runs from the right, and Arabic letters join", () => {
  assert.equal(inVisualOrder("a \u05d0(\u05d1)😀\u05d2 12"), "a 12 \u05d2😀(\u05d1)\u05d0");
  // Seen in its first form, lam-alef in its last, and meem alone.
  assert.equal(inVisualOrder("\u0633\u0644\u0627\u0645"), "\ufee1\ufefc\ufeb3");
});

Deno.test("the box is blended alike at every level and alignment", async () => {
  const stage = await builtInStage("annotate_cv", { text: " ".repeat(200), bg: 255, alpha: 0.75 });
  const picture = paddedPicture(258, 4, (x) => x % 256, 3);
  stage.draw(picture, frameAt());
  const expected = Array.from({ length: 258 }, (_, x) => Math.round(x % 256 / 4 + 191.25));
  for (const y of [0, 1, 2, 3]) assert.deepEqual(lumaRow(picture, y), expected);
});
