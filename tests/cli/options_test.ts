import assert from "node:assert/strict";
import { COMMANDS } from "../../cli/commands.ts";
import { resolveValues, spellOut } from "../../cli/options/parse.ts";
import * as read from "../../cli/options/values.ts";
import { numberedName } from "../../formats/file_name.ts";
import { refuse, succeed, TINY } from "../support/cli.ts";
import { REFERENCE, ROOT, scratchFolder, testNeeding } from "../support/needs.ts";

const tableOf = (name) => COMMANDS.find((command) => command.name === name).options;

Deno.test("times and rates take rpicam's units, and refuse unknown ones", () => {
  assert.deepEqual(["5", "1.5s", "2sec", "1min", "20us", "2h"].map(read.timeUs("ms")), [
    5000,
    1.5e6,
    2e6,
    6e7,
    20,
    7.2e9,
  ]);
  assert.deepEqual(["10M", "10mbps", "500k", "2000"].map(read.bitsPerSecond), [
    1e7,
    1e7,
    5e5,
    2000,
  ]);
  for (const text of ["2days", "", "-1s", "1,5s", "1e999", "5constructor"]) {
    assert.throws(() => read.timeUs("ms")(text));
  }
});

Deno.test("a malformed or outlying rectangle is refused", () => {
  assert.equal(read.fractions("0,0,0,0"), undefined);
  for (const text of ["0.1,0.1,0.5", "a,b,c,d", "0.6,0,0.5,1", "0,0,1,0", "0,,1,1"]) {
    assert.throws(() => read.fractions(text));
  }
});

Deno.test("flags take an optional value without swallowing an operand", () => {
  const spelt = (line) => spellOut(line.split(" "), tableOf("still")).join(" ");
  assert.equal(spelt("--raw 1 --hflip=0 --vflip in.dng"), "--raw=1 --hflip=0 --vflip=1 in.dng");
  assert.equal(
    spelt("-nr -t5 -o - --ev -1.5 -v"),
    "--nopreview=1 --raw=1 --timeout=5 --output=- --ev=-1.5 --verbose=2",
  );
  assert.equal(spelt("--analoggain 2 --hdr -v 0 -- -r"), "--gain=2 --hdr=auto --verbose=0 -- -r");
  assert.throws(() => spelt("-o"), /--output needs a value/);
});

Deno.test("a config file is read however it was saved, and the command line wins", async () => {
  using scratch = scratchFolder();
  const text =
    '# rig\r\nwidth = 640 # small\r\n\r\nhflip=\r\nev=1\r\noutput="a #1.jpg"\r\nexif=IFD0.Artist=é';
  const utf16 = new Uint8Array(
    Uint16Array.from(`\uFEFF${text}`, (letter) => letter.charCodeAt(0)).buffer,
  );
  for (const bytes of [new TextEncoder().encode(`\uFEFF${text}`), utf16]) {
    const config = scratch.path("config.txt");
    Deno.writeFileSync(config, bytes);
    assert.deepEqual(
      await resolveValues(
        [{ name: "config", text: config }, { name: "ev", text: "2" }],
        tableOf("still"),
      ),
      { width: 640, hflip: true, ev: 2, output: "a #1.jpg", exif: ["IFD0.Artist=é"], config },
    );
  }
});

Deno.test("counters in names follow printf", () => {
  assert.equal(numberedName("a%04d_%d_100%%_%s.jpg", 12), "a0012_12_100%_%s.jpg");
});

Deno.test("usage mistakes exit with 2 and name the cause", async () => {
  using scratch = scratchFolder();
  const { folder } = scratch;
  Deno.writeTextFileSync(scratch.path("bad.txt"), "ev=1\nwidht=3\n");
  await refuse(folder, "still --shuter 5", 2, /Did you mean --shutter/);
  await refuse(folder, "stil", 2, /Did you mean still/);
  await refuse(folder, "still -t 2days", 2, /--timeout cannot be "2days"/);
  await refuse(folder, "still -c bad.txt", 2, /bad\.txt:2: "widht"/);
  await refuse(folder, "still -c", 2, /config\.txt/);
  await refuse(folder, "raw --libav-audio", 2, /no sound/);
  await refuse(folder, "raw --post-process-file x.json", 2, /post-processing/);
});

Deno.test("window options get one notice between them", async () => {
  using scratch = scratchFolder();
  const { stderr } = await succeed(
    scratch.folder,
    `still --camera ${TINY} -n -f -p 0,0,9,9 --no-raw -o a.jpg`,
  );
  assert.equal(stderr.match(/preview window/g).length, 1);
  assert.match(stderr, /Ignoring --no-raw/);
});

Deno.test("list shows a camera as rpicam-hello does", async () => {
  const { stdout } = await succeed(".", "still --list-cameras --camera sim");
  assert.equal(
    stdout,
    "Available cameras\n-----------------\n0 : sim [1920x1080 10-bit RGGB] (simulator)\n" +
      "    Modes: 'SRGGB10_CSI2P' : 960x540 [116.50 fps - (0, 0)/1920x1080 crop]\n" +
      "                             1920x1080 [60.33 fps - (0, 0)/1920x1080 crop]\n\n",
  );
});

Deno.test("list chooses the camera that other commands would, and says what it ignores", async () => {
  const model = `${ROOT}/tests/models/boards.ts?board=pi5&sensors=imx708,imx219`;
  const options = { env: { CAMTOOL_DEVICE_MODEL: model } };
  const { stdout, stderr } = await succeed(".", "list --json --camera IMX2 --hdr night", options);
  assert.deepEqual(JSON.parse(stdout).map(({ index, model }) => [index, model]), [[1, "imx219"]]);
  assert.match(stderr, /Ignoring --hdr/);
  await refuse(".", "list --camera 5", 3, /Choose from 0 \(imx708\), 1 \(imx219\)/, options);
});

Deno.test("an option that cannot be honoured may still be turned off", async () => {
  const resolve = (text) => resolveValues([{ name: "av-sync", text }], tableOf("raw"));
  await resolve("0");
  await assert.rejects(resolve("10ms"), /no sound/);
});

testNeeding(["reference"], "every option of rpicam-apps is in the tables", () => {
  const facts = Deno.readTextFileSync(`${REFERENCE}/../facts/rpicam-apps.md`);
  const commands = { Common: ["still", "vid", "raw"], Still: ["still"], Video: ["vid", "raw"] };
  for (const [group, names] of Object.entries(commands)) {
    const section = facts.split(`## ${group} options`)[1].split("\n## ")[0];
    const options = section.split("\n").flatMap((line) =>
      line.split("|")[1]?.match(/(?<=`--)[\w-]+/g) ?? []
    );
    assert.ok(options.length > 10);
    for (const name of names) {
      const known = Object.entries(tableOf(name)).flatMap(([long, { alias }]) => [long, alias]);
      assert.deepEqual(
        options.filter((option) => ![...known, "help", "version"].includes(option)),
        [],
      );
    }
  }
});
