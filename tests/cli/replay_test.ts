import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { explainBalance, explainExposure } from "../../cli/commands/replay/report/sentences.ts";
import { PlottedRun, timePlots } from "../../cli/commands/replay/report/timeline.ts";
import { recordLive, replayed, writeTuning } from "../jobs/replay/support.ts";
import { openBrowser } from "../support/browser.ts";
import { jsonLines, names, refuse, succeed, TINY } from "../support/cli.ts";
import { ROOT, scratchFolder, testNeeding } from "../support/needs.ts";

const parsed = ({ stdout }) => stdout.trim().split("\n").map((line) => JSON.parse(line));

Deno.test("replay prints a recording's results, writes pictures, and exposes as vid does", async () => {
  using scratch = scratchFolder();
  const { folder, path } = scratch;
  writeTuning(path("t.json"));
  const shot = `--camera ${TINY} --width 320 --height 240 --frames 4 --tuning-file t.json`;
  await succeed(folder, `raw ${shot} --compress -o take`);
  const result = await succeed(folder, "replay take --json -o %d.jpg");
  assert.match(result.stderr, /identical to the live ones in all 4 saved/);
  assert.deepEqual(
    parsed(result).map((
      { sequence, reliable, lux, agc },
    ) => [sequence, reliable, lux, agc.exposure_us]),
    jsonLines(path("take/frames.jsonl"))
      .map(({ sequence, metadata, request }) => [sequence, true, metadata.Lux, request.exposureUs]),
  );
  assert.deepEqual(parsed(result).filter((line) => "doubts" in line), []);
  assert.deepEqual(names(folder), ["0.jpg", "1.jpg", "2.jpg", "3.jpg", "t.json", "take"]);

  const mean = (bytes) => bytes.subarray(0, 320 * 240).reduce((a, b) => a + b) / (320 * 240);
  const brighter = "--ev 1 --contrast 1.2";
  const live = await succeed(
    folder,
    `vid ${shot} ${brighter} --codec mjpeg -o a.mjpeg --metadata - --metadata-format jsonl`,
  );
  const again = await succeed(folder, `replay take ${brighter} --json -o b%d.yuv`);
  await succeed(folder, "replay take -o c%d.yuv");
  const { frame } = parsed(again).at(-1);
  const truth = parsed(live).at(-1);
  const ratio = frame.exposure_us * frame.analogue_gain / (truth.ExposureTime * truth.AnalogueGain);
  assert.ok(Math.abs(ratio - 1) < 0.04, `${ratio}`);
  assert.ok(
    mean(Deno.readFileSync(path("b3.yuv"))) > 1.2 * mean(Deno.readFileSync(path("c3.yuv"))),
  );
});

Deno.test("replay compares tunings, frees fixed controls, and says what has no effect", async () => {
  using scratch = scratchFolder();
  const { folder, path } = scratch;
  const controls = { AeEnable: false, ExposureTime: 4000, AnalogueGain: 1, ColourGains: [1, 1] };
  // Another seed has the uncalibrated tuning, which measures no lux.
  await recordLive(path("take"), "seed=2", { frames: 16, controls });
  writeTuning(path("t.json"));
  const freed = "--shutter 0 --gain 0 --awb auto --framerate 200";
  const last = parsed(await succeed(folder, `replay take ${freed} --compare t.json --json`)).at(-1);
  assert.ok(last.frame.exposure_us > 4500 && last.frame.exposure_us < 5000);
  assert.ok(last.frame.analogue_gain > 1.5 && last.awb.gain_r > 1.2);
  assert.deepEqual([last.lux, last.compare.lux > 0], [undefined, true]);
  const { stdout, stderr } = await succeed(folder, "replay take --width 64 --contrast 2 --hflip");
  assert.match(stdout, /^ +frame +lux +time \(us\).*\n +0 +- +3996 /);
  for (const name of ["width", "contrast", "hflip"]) {
    assert.match(stderr, RegExp(`Ignoring --${name}`));
  }
  await refuse(folder, "replay take -o a.jpg", 2, /needs a counter/);
  await refuse(folder, "replay take --report t.json", 2, /ends in .html/);
  await refuse(folder, "replay take --lens-position 2", 2, /Unknown option/);
  await refuse(folder, "replay .", 1, /neither a recording nor a DNG/);
  await refuse(folder, "replay frames.raw", 2, /Make a recording of them first/);
  await refuse(folder, "replay absent", 1, /absent/);
  Deno.linkSync(`${folder}/take/frames.jsonl`, `${folder}/take/notes.html`);
  await refuse(folder, "replay take --report take/notes.html", 2, /is an input/);
});

Deno.test("--ccm acts where the gains are fixed, by the recording or by an option", async () => {
  using scratch = scratchFolder();
  const { folder, path } = scratch;
  const later = { 8: { AwbEnable: true }, 12: { ColourGains: [2, 1] } };
  await recordLive(path("take"), "", { frames: 20, controls: { ColourGains: [1.5, 2] }, later });
  const replay = async (options) => {
    const result = await succeed(folder, `replay take --json ${options}`);
    const isSwapped = parsed(result).map(({ ccm }) => Math.abs(ccm[1] - 1) < 0.01);
    return { isSwapped, gains: parsed(result).map(({ awb }) => awb.gain_r), ...result };
  };
  const swap = "--ccm 0,1,0,1,0,0,0,0,1";
  const { isSwapped, gains, stderr } = await replay(swap);
  assert.deepEqual([gains[0], gains.at(-1), isSwapped.includes(false)], [1.5, 2, true]);
  assert.deepEqual([isSwapped[0], isSwapped.at(-1)], [true, true]);
  assert.doesNotMatch(stderr, /ignor/i);
  assert.ok((await replay(`${swap} --awbgains 1,1`)).isSwapped.every(Boolean));
  const freed = await replay(`${swap} --awb auto`);
  assert.ok(!freed.isSwapped.some(Boolean));
  assert.match(freed.stderr, /Ignoring --ccm/);
});

Deno.test("recordings of a driver model and of a file replay exactly", async () => {
  using scratch = scratchFolder();
  const { folder } = scratch;
  const env = { CAMTOOL_DEVICE_MODEL: `${ROOT}/tests/models/boards.ts?board=pi5&sensors=imx219` };
  await succeed(folder, "raw --frames 4 -o real", { env });
  await succeed(folder, "raw --camera real --ev 1 -o copy");
  for (const take of ["real", "copy"]) {
    const { stderr } = await succeed(folder, `replay ${take}`);
    assert.match(stderr, /^Tuning: .*\nThe results are identical .* all 4 saved .*\n$/);
  }
  // Unchanged, the model of the sensor must round each request as the driver did.
  const lines = parsed(await succeed(folder, "replay real --ev 0 --json"));
  assert.deepEqual(lines.map(({ frame }) => frame.rescaled_by), [1, 1, 1, 1]);
});

Deno.test("the sentences follow what the algorithms did", async () => {
  using scratch = scratchFolder();
  const take = scratch.path("take");
  await recordLive(take, "lux=1000/250@20", { frames: 30 });
  const saidWith = async (edit, controls) => {
    const tuningFile = writeTuning(scratch.path("t.json"), "pisp", edit);
    const { all } = await replayed(take, { tuningFile, controls });
    return (sequence) => {
      const { result } = all.find((frame) => frame.sequence === sequence);
      return [...explainExposure(result), ...explainBalance(result)].join(" ");
    };
  };
  const plain = await saidWith((blocks) =>
    blocks["rpi.agc"].channels[0].constraint_modes.normal = []
  );
  assert.match(plain(18), /The mean decided.*filter keeps the last total.*learned estimator exp/);
  assert.match(plain(21), /calls for (3\.\d+|4(\.\d+)?) times.*moves only part of the way/);
  const capped = await saidWith((blocks) => {
    const bound = { bound: "UPPER", q_lo: 0.9, q_hi: 1, y_target: 0.1 };
    blocks["rpi.agc"].channels[0].constraint_modes.normal.push(bound);
    blocks["rpi.awb"].min_regions = 1024;
  });
  assert.match(capped(18), /Constraint 1 \(UPPER\) decided.* 90% to 100% .* at most 10%/);
  assert.match(capped(18), /needs more than 1024 \(min_regions\)/);
  const astray = await saidWith((blocks) => blocks["rpi.awb"].ct_curve = [2500, 9, 8, 8000, 8, 9]);
  assert.match(astray(18), /none comes near enough to grey/);
  const limited = await saidWith(undefined, {
    ExposureValue: 8,
    AwbMode: "daylight",
    AwbMethod: "bayes",
  });
  assert.match(limited(29), /longest that a frame allows.*From 5500 to 6500 K/);
  const manual = { ExposureTimeMode: "manual", AnalogueGainMode: "manual", ColourGains: [2, 3] };
  assert.match((await saidWith(undefined, manual))(18), /both fixed.*fixed by the controls, at 2 /);
});

Deno.test("the plots of a long run stay small, and keep a spike", () => {
  const count = 100_000;
  const timeline = new PlottedRun(count);
  const report = { exposureUs: 1000, analogueGain: 1 };
  for (let sequence = 0; sequence < count; sequence++) {
    const metadata = { DigitalGain: 1 + sequence % 7, Lux: sequence === 54_321 ? 90_000 : 10 };
    const doubts = sequence % 2 ? ["lift"] : [];
    timeline.add({ sequence, doubts, report, result: { metadata, sensorRequest: report } });
  }
  const { text } = timePlots([timeline], [""]);
  assert.ok(text.length < 100_000, `${text.length}`);
  assert.match(text, />100000</);
});

testNeeding(
  ["chromium"],
  "the report draws in a browser, loads nothing, and keeps text as text",
  async () => {
    using scratch = scratchFolder();
    const hostile = `<img src=x onerror=alert(1)>"'&amp;`;
    const comment = "</pre></script><script>alert(2)</script><!--";
    const tuningFile = writeTuning(scratch.path("first.json"), "pisp", (blocks) => {
      blocks["rpi.agc"].channels[0].comment = comment;
    });
    writeTuning(scratch.path(`${hostile}.json`), "bcm2835");
    const live = await recordLive(scratch.path(hostile), "lux=300/3000@20", {
      frames: 60,
      tuningFile,
    });
    const options = [
      "--compare",
      `${hostile}.json`,
      "--report",
      "r.html",
      "--report-frame",
      "20,999",
    ];
    const { stderr } = await succeed(scratch.folder, ["replay", hostile, ...options]);
    assert.match(stderr, /there is no frame 999/);

    await using browser = await openBrowser();
    const { page, problems, requests } = await browser.visit(
      pathToFileURL(scratch.path("r.html")).href,
      { viewport: { width: 360, height: 700 } },
    );
    assert.equal(await page.textContent("h1"), hostile);
    assert.equal(await page.textContent("pre"), Deno.readTextFileSync(tuningFile));
    assert.ok((await page.textContent("details:last-child summary")).includes(hostile));
    assert.equal(await page.locator("script, img:not([src^='data:image/'])").count(), 1);

    const drawn = (selector) =>
      page.$$eval(
        selector,
        (plots) =>
          plots.filter((plot) =>
            [...plot.querySelectorAll(".series")].some((path) =>
              path.getBoundingClientRect().width > 50
            )
          ).length,
      );
    const shown = ".frame:not([hidden])";
    assert.equal(await drawn("#timeline .plot"), 6);
    assert.equal(await drawn(`${shown} .plot`), 6);
    const widths = await page.$$eval(`${shown} img`, (all) => all.map((img) => img.naturalWidth));
    assert.deepEqual(widths, [480, 32, 32, 32, 480, 16, 16, 16]);
    assert.ok(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"));

    const heading = () => page.textContent(`${shown} h3`);
    assert.equal(await heading(), `A · Frame ${live[0].sequence}`);
    await page.focus("#picker input");
    await page.keyboard.press("ArrowLeft");
    assert.equal(await heading(), `A · Frame ${live.at(-1).sequence}`);
    await page.click("#timeline .plot", { position: { x: 1, y: 20 } });
    assert.equal(await heading(), `A · Frame ${live[0].sequence}`);
    await page.check("#picker input[value='20']");
    assert.equal(await heading(), "A · Frame 20");
    assert.deepEqual([problems, requests], [[], []]);
  },
);
