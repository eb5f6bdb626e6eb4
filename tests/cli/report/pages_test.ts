// What goes on the replay's and the calibration's pages.
import assert from "node:assert/strict";
import { calibrationReport } from "../../../cli/commands/calibrate/report/report.ts";
import { frameView } from "../../../cli/commands/replay/report/frame_view.ts";
import { ReplayReport } from "../../../cli/commands/replay/report/report.ts";
import { PlottedRun, timePlots } from "../../../cli/commands/replay/report/timeline.ts";
import { html } from "../../../cli/report/html.ts";

const found = (content, pattern) => [...content.matchAll(pattern)].map(([, one]) => one);
const MODE = { width: 40, height: 20, bitDepth: 10 };

function frameAt(sequence, more = {}, metadata = {}) {
  const result = {
    ...{ reasons: {}, results: {}, ispParams: {}, sensorRequest: { exposureUs: 1000 } },
    metadata: { DigitalGain: 1, ...metadata },
  };
  const report = { exposureUs: 2500, analogueGain: 2 };
  return { sequence, doubts: [], rescaledBy: 1, report, result, ...more };
}

Deno.test("a frame's facts are those that are known of it", async () => {
  const facts = async (...frame) =>
    found(html`${await frameView(frameAt(0, ...frame), { mode: MODE }, "")}`.text, /<dd>([^<]*)/g)
      .join();
  assert.equal(await facts(), "2.5 ms,2,1");
  assert.equal(await facts({ captured: { metadata: { ExposureTime: 1 } } }), "2.5 ms,2,1");
  const metadata = { Lux: 0, ColourTemperature: 3000, LensPosition: 0 };
  assert.equal(
    await facts({ captured: { metadata: {} }, rescaledBy: 3 }, metadata),
    "1,3,0,3000 K,0 dioptres",
  );
});

Deno.test("a report explains 24 frames spread evenly and those asked for, and develops no others", async () => {
  const run = {
    count: 47,
    mode: MODE,
    tuning: { origin: "", text: "", tuning: {} },
    findings: () => [],
  };
  const report = new ReplayReport("take", [run], {
    "report-frame": [103, 999],
    ev: 2,
    hflip: true,
  });
  const developed = [];
  for (let at = 0; at < 47; at++) {
    const captured = { metadata: {}, develop: () => void developed.push(at) };
    const frame = frameAt(100 + at, { captured, doubts: at === 2 ? ["gap"] : [] });
    frame.result.ispParams.stitch = at === 5;
    await report.add(0, frame);
  }
  const page = report.render([]);
  const even = Array.from({ length: 24 }, (_, at) => 2 * at);
  assert.deepEqual(
    found(page, /name="frame" value="(\d+)"/g).map((text) => text - 100),
    even.toSpliced(2, 0, 3),
  );
  assert.deepEqual([developed, report.absentFrames()], [
    even.toSpliced(2, 0, 3, 4, 5).toSpliced(5, 1),
    [999],
  ]);
  assert.deepEqual([found(page, /(\d+)" checked/g), found(page, /(\d+) unreliable/g)], [["100"], [
    "102",
  ]]);
  assert.equal(found(page, /class="frame" (hidden)/g).length, 24);
  assert.match(page, /<code>--ev 2 --hflip<\/code>/);
  assert.doesNotMatch(page, / · Frame/);
});

Deno.test("a long run keeps the lowest and the highest of each of 400 spans, in their order", () => {
  const run = new PlottedRun(1200);
  for (let at = 0; at < 1200; at++) run.add(frameAt(at, {}, { FocusFoM: [9, 5, 1][at % 3] }));
  const path = found(timePlots([run], [""]).text, /class="series[^>]* d="([^"]*)"/g).at(-1);
  const tops = found(path, / (\d+)/g).map(Number);
  assert.deepEqual([tops.length, ...tops.slice(0, 3)], [800, 54, 946, 54]);
});

Deno.test("a calibration's page has only the sections with something in them, at the sensor's shape", async () => {
  const grid = { columns: 2, rows: 1 };
  const pageOf = (more) =>
    calibrationReport({
      ...{ folder: "shots", advice: [], pictures: new Map(), tunings: [] },
      calibration: {
        typical: { info: {}, format: { width: 30, height: 20, order: "RGGB" } },
        ...{ used: [], rejected: [], flats: [], lights: [], black: { levels: [0] } },
        shading: { grid, luminance: [1, 2], red: [{ ct: 3000, table: [1, 1] }], blue: [] },
        ...more,
      },
    });
  assert.deepEqual(found(await pageOf(), /<h2>([^<]*)/g), ["Files"]);
  const page = await pageOf({ flats: [{}], rejected: [{ label: "a.dng" }] });
  assert.equal(
    found(page, /<h[23]>([^<]*)/g).join(),
    "Rejected shots,a.dng,Lens,Vignetting,Red shading,Files",
  );
  assert.match(page, /style="aspect-ratio:1.5"/);
});
