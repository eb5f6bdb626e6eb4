import assert from "node:assert/strict";
import { join } from "node:path";
import { writeTuning } from "../jobs/replay/support.ts";
import { assertNear, camtool, jsonLines, launch, names, refuse, succeed } from "../support/cli.ts";
import { ROOT, run, scratchFolder } from "../support/needs.ts";
import { meanAt, rgbFile } from "../support/studio.ts";

const SMALL = "sim:width=160,height=120";
const ROOMS = ["lux=400,ct=3800", "lux=700,ct=4500", "lux=1100,ct=5200", "lux=1800,ct=6200"];
const cameras = (all) => all.map((one) => `--camera ${SMALL},paced=0,${one}`).join(" ");
const TWO = cameras([ROOMS[0], ROOMS[3]]);
const json = (path) => JSON.parse(Deno.readTextFileSync(path));
const distinct = (all, pick) => new Set(all.map((one) => JSON.stringify(pick(one)))).size;

function onPi5(query) {
  const model = `${join(ROOT, "tests/models/boards.ts")}?board=pi5&sensors=imx219,ov5647&${query}`;
  return { env: { CAMTOOL_DEVICE_MODEL: model } };
}

Deno.test("four cameras in different light end on one exposure and balance, or on their own", async () => {
  using scratch = scratchFolder();
  const shoot = async (options) => {
    await succeed(
      scratch.folder,
      `still ${cameras(ROOMS)} -o %c.rgb --metadata %c.json --preset fast ${options}`,
    );
    return ROOMS.map((_, at) => ({
      ...json(scratch.path(`${at}.json`)),
      wall: meanAt(rgbFile(scratch.path(`${at}.rgb`), 160, 120), 56, 48, 1),
    }));
  };
  const shared = await shoot("");
  const settings = (m) => [m.ExposureTime, m.AnalogueGain, m.DigitalGain, m.ColourGains];
  assert.equal(distinct(shared, settings), 1);
  assert.equal(distinct(shared, (m) => m.Sequence), 1);
  assertNear(shared[3].SensorTimestamp, shared[0].SensorTimestamp, 10, "the instant");
  const [[dimRed, dim, dimBlue], [red, bright, blue]] = [shared[0].wall, shared[3].wall];
  assert.ok(bright > 1.6 * dim && dimRed > dimBlue && blue > red, "the light no longer shows");

  const alone = await shoot("--separate exposure,colour");
  assert.equal(distinct(alone, (m) => m.ExposureTime * m.AnalogueGain), 4);
  assert.equal(distinct(alone, (m) => m.ColourGains), 4);
  alone[3].wall.forEach((level, at) => assertNear(level, alone[0].wall[at], 10, "the wall"));
});

Deno.test("the command line's cameras replace a config file's, each with its tuning", async () => {
  using scratch = scratchFolder();
  const lines = ROOMS.slice(1).map((room) => `camera=${SMALL},paced=0,${room}\n`).join("");
  Deno.writeTextFileSync(scratch.path("config.txt"), lines);
  ["a.json", "b.json"].forEach((name) => writeTuning(scratch.path(name)));
  const shoot = async (options) =>
    (await succeed(scratch.folder, `still -c --immediate --preset fast ${options}`)).stderr;
  await shoot("-o three%c.bmp");
  await shoot(`${cameras([ROOMS[0]])} -o one%c.bmp`);
  const said = await shoot(`${TWO} --tuning-file a.json --tuning-file b.json -o two%c_%d.bmp`);
  assert.match(said, /Camera 0: Tuning: a.json[^]*Camera 1: Tuning: b.json/);
  assert.equal(
    names(scratch.folder).filter((name) => name.endsWith(".bmp")).join(" ").replaceAll(".bmp", ""),
    "one0 three0 three1 three2 two0_0 two1_0",
  );
});

Deno.test("what a group cannot do is refused before anything is written", async () => {
  using scratch = scratchFolder();
  for (
    const [command, message] of [
      ["still -o a.jpg", /--output would have two cameras write to a.jpg. Put %c/],
      ["still -o a.%c -r", /--raw would have two cameras write to a.dng/],
      ["still --datetime", /--output would have two/],
      ["raw -o %c --metadata %%c.json", /--metadata would have two/],
      ["vid -o -", /cannot be - with several cameras/],
      ["vid --sync server", /--sync cannot go with several cameras/],
      ["vid --framerate 0", /one fixed rate/],
      ["vid --scene a --scene b --scene c", /--scene is given 3 times for 2 cameras/],
    ]
  ) await refuse(scratch.folder, `${command} ${TWO}`, 2, message);
  assert.deepEqual(names(scratch.folder), []);
});

Deno.test("a member's recording opens as usual, and its replay says what came from the group", async () => {
  using scratch = scratchFolder();
  const { stderr } = await succeed(scratch.folder, `raw ${TWO} --frames 4 -o take%c`);
  assert.match(stderr, /Camera 0: 4 frames written, 0 dropped\nCamera 1: 4 frames written/);
  await succeed(scratch.folder, "develop take1 -o f%d.bmp --preset fast");
  const same = await succeed(scratch.folder, "replay take1");
  assert.match(same.stderr, /identical to the live ones in all 4 saved/);
  assert.match(same.stderr, /camera 1 in a group of 2. What the group decided is read from/);
  const changed = await succeed(scratch.folder, "replay take1 --ev 0.5");
  assert.match(changed.stderr, /Here it runs alone/);
});

Deno.test("a sandboxed plug-in steers each camera, and the built-in group takes over from it", async () => {
  using scratch = scratchFolder();
  Deno.writeTextFileSync(
    scratch.path("each.ts"),
    `export default { name: "test.each", init: () => ({ statistics: { ae: {} } }), run(...frames) {
      if (frames[0].sequence === 12) return { ae: { gain: NaN } };
      const lumas = frames.map(({ statistics }) => statistics.ae.raw.meanLuma);
      const brightest = lumas.indexOf(Math.max(...lumas));
      return frames.map((_, at) => ({ ae: { exposureUs: at === brightest ? 3000 : 6000, gain: 1 } }));
    } };`,
  );
  const { stderr } = await succeed(
    scratch.folder,
    `raw ${TWO} --plugin each.ts --frames 20 -o take%c --metadata %c.json`,
  );
  assert.match(stderr, /test.each has been ended, and the built-in algorithms carry on/);
  const [dim, bright] = [0, 1].map((at) => json(scratch.path(`${at}.json`)));
  const steered = dim.findIndex(({ Sequence }) => Sequence === 12);
  assertNear(dim[steered].ExposureTime, 6000, 15, "the dim camera's time");
  assertNear(bright[steered].ExposureTime, 3000, 15, "the bright camera's time");
  assert.equal(dim.at(-1).ExposureTime, bright.at(-1).ExposureTime);
  assert.equal(dim.at(-1).Sequence - dim[0].Sequence, 19);
  const again = await succeed(scratch.folder, "replay take0 --plugin each.ts");
  assert.match(again.stderr, /algorithms and plug-ins also saw the others. Here it runs alone/);
});

Deno.test("two cameras on a Pi 5 shoot one instant with one exposure", async () => {
  using scratch = scratchFolder();
  await succeed(
    scratch.folder,
    "still --camera 0 --camera ov5647 --mode 640:480 --width 64 --framerate 10 --preset fast " +
      "-o %c.bmp --metadata %c.json",
    onPi5("sim=lux=3000"),
  );
  const [first, second] = [0, 1].map((at) => json(scratch.path(`${at}.json`)));
  assertNear(first.SensorTimestamp, second.SensorTimestamp, 50e6, "the instant");
  const [oneUs, otherUs] = [first, second].map((m) =>
    m.ExposureTime * m.AnalogueGain * m.DigitalGain
  );
  assertNear(oneUs / otherUs, 1, 0.002, "the ratio of exposures");
});

Deno.test("a still waits for cameras that start apart, unless its long exposures overlap", async () => {
  using scratch = scratchFolder();
  const shoot = async (phaseUs, options) => {
    const both = `--camera ${SMALL} --camera ${SMALL},phase=${phaseUs} --buffer-count 32`;
    await succeed(
      scratch.folder,
      `still ${both} ${options} --gain 1 --awbgains 2,2 --preset fast -o %c.bmp --metadata %c.json`,
    );
    const [first, second] = [0, 1].map((at) => json(scratch.path(`${at}.json`)));
    const spreadUs = Math.abs(first.SensorTimestamp - second.SensorTimestamp) / 1000;
    return { spreadUs, sequence: first.Sequence };
  };
  assertNear((await shoot(40_000, "--immediate --framerate 10")).spreadUs, 0, 1000, "immediate");
  assertNear((await shoot(120_000, "--shutter 300ms")).spreadUs, 0, 1000, "300 ms");
  assert.equal((await shoot(50_000, "--shutter 8s")).sequence, 0);
});

Deno.test("each camera accounts for its own losses, and one that is unplugged ends only its part", async () => {
  using scratch = scratchFolder();
  const { code, stderr } = await camtool(
    scratch.folder,
    "raw --camera 0 --camera 1 --shutter 10ms --gain 1 --awbgains 1,1 --buffer-count 64 -t 2500 " +
      "-o %c.raw --metadata %c.jsonl --metadata-format jsonl",
    onPi5("blank=1&faulty=0&faults=damage@40,unplug@50"),
  );
  assert.equal(code, 4, stderr);
  assert.match(stderr, /Camera 0: .*disconnected.* The others go on without it/);
  assert.match(stderr, /Camera 0: \d+ frames written, \d+ dropped \(.*driver 1/);
  assert.doesNotMatch(stderr, /Camera 1: .*driver/);
  const [short, long] = [0, 1].map((at) => jsonLines(scratch.path(`${at}.jsonl`)));
  assert.ok(short.at(-1).Sequence < 50 && long.at(-1).Sequence > 70, stderr);
});

Deno.test("a typed scene changes a recording's tuning, and its replay's", async () => {
  using scratch = scratchFolder();
  writeTuning(scratch.path("t.json"));
  writeTuning(scratch.path("t.day.json"));
  writeTuning(scratch.path("t.night.json"), "pisp", (blocks) => {
    blocks["rpi.agc"].channels[0].base_ev = 0.5;
  });
  const options = `--camera ${SMALL} --tuning-file t.json`;
  await refuse(scratch.folder, `still ${options} --scene dusk`, 2, /only default, day, night/);
  const raw = launch(scratch.folder, `raw ${options} --scene day -k -t 0 -o take --info-text #`);
  await raw.seen("#\n", 2);
  await raw.type("scene dusk\nscene night\n");
  await raw.seen("Tuning: t.night.json");
  await raw.seenMore("#\n", 8);
  await raw.type("x\n");
  const { code, stderr } = await raw.ended();
  assert.equal(code, 0, stderr);
  assert.match(stderr, /The scene stays as it is. There is no scene "dusk"/);
  const lines = jsonLines(scratch.path("take/frames.jsonl")).map(({ metadata }) => metadata);
  assert.deepEqual([...new Set(lines.map(({ Scene }) => Scene))], ["day", "night"]);
  assert.ok(lines.at(-1).ExposureTime < 0.9 * lines[0].ExposureTime);

  ["t.day.json", "t.night.json"].forEach((name) => Deno.removeSync(scratch.path(name)));
  const same = await succeed(scratch.folder, "replay take");
  assert.match(
    same.stderr,
    /identical to the live ones[^]*scene changed to "night" at frame \d+, and/,
  );
  const other = await succeed(scratch.folder, "replay take --tuning-file t.json");
  assert.match(other.stderr, /but this replay keeps the tuning that it was given/);
});

Deno.test("the example exposes a group for its brightest view", async () => {
  const names = [500, 2000].map((lux) => `sim:width=320,height=240,paced=0,lux=${lux}`);
  const example = ["run", "-A", join(ROOT, "examples/group.ts"), ...names];
  const { code, stdout, stderr } = await run(Deno.execPath(), example);
  assert.equal(code, 0, stderr);
  const [dim, bright] = [...stdout.matchAll(/(\d+) µs, mean level ([\d.]+)/g)];
  assert.equal(dim[1], bright[1]);
  assertNear(Number(bright[2]), 118, 20, "the brightest view's level");
  assert.ok(Number(dim[2]) < 0.65 * Number(bright[2]));
});

Deno.test("a real camera beside a simulated one is refused, since their clocks differ", async () => {
  using scratch = scratchFolder();
  const model = `${import.meta.dirname}/../models/boards.ts?board=pi4&sensors=ov5647`;
  const line = "vid --camera 0 --camera sim --framerate 5 --frames 4 -o view%c.mjpeg";
  await refuse(scratch.folder, line, 2, /clocks are \d+ s apart/, {
    env: { CAMTOOL_DEVICE_MODEL: model },
  });
});
