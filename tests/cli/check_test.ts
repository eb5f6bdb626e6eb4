import assert from "node:assert/strict";
import { camtool, jsonLines, launch, names, refuse, succeed, TINY } from "../support/cli.ts";
import { ROOT, scratchFolder } from "../support/needs.ts";

const SMALL = "--mode 640:480:10";

function board(query, more = {}) {
  return {
    env: { CAMTOOL_DEVICE_MODEL: `${ROOT}/tests/models/boards.ts?speed=8&${query}`, ...more },
  };
}

Deno.test("check prints each measurement beside its belief, under the versions", async () => {
  const { stdout, stderr } = await succeed(ROOT, `check --camera ${TINY}`);
  assert.match(stdout, /^Versions +camtool \d\S+, Deno \d\S+, Linux \d/m);
  assert.match(stdout, /^SRGGB10_CSI2P:160x120 +Believed +Measured$/m);
  assert.match(stdout, /^ {2}Gain delay +1 frame +1 frame +ok$/m);
  assert.match(stdout, /^ {2}Gain of code c +256\/\(256-c\) +256\/\(256-c\) +ok/m);
  assert.match(stdout, /in 2 modes, is as camtool believes/);
  assert.match(stderr, /Checking SRGGB10_CSI2P:320x240 \(2 of 2\)/);
});

Deno.test("check says what is wrong with a scene and what to do, and fails", async () => {
  const { stdout } = await refuse(ROOT, `check --camera ${TINY},lux=2`, 1, /too dark.*add light/);
  assert.match(stdout, /Exposure delay +2 frames +- +NOT MEASURED/);
});

Deno.test("check describes an unknown sensor in one command", async () => {
  using scratch = scratchFolder();
  const options = board("sensors=xy1234&log=truth.jsonl", { XDG_CONFIG_HOME: scratch.folder });
  const path = scratch.path("camtool/sensors/xy1234.json");
  const first = await refuse(scratch.folder, `check ${SMALL}`, 1, /gain delay, gain of/, options);
  assert.match(first.stdout, /^Receiver +rp1-cfe$/m);
  assert.match(first.stdout, /Gain of code c +fixed +0.3 dB a step +MISMATCH/);
  assert.ok(first.stderr.includes(`--sensor-file-out ${path}`));

  await refuse(scratch.folder, `check ${SMALL} --sensor-file-out ${path}`, 1, /Wrote/, options);
  assert.deepEqual(JSON.parse(Deno.readTextFileSync(path)), {
    delays: { exposure: 2, gain: 3, vblank: 2 },
    gain: { type: "decibel", stepDb: 0.3 },
    blackLevel: 4096,
  });
  await succeed(scratch.folder, `check ${SMALL} --sensor-file-out ${path}`, options);
  assert.deepEqual(names(scratch.path("camtool/sensors")), ["xy1234.json"]);

  const still = `still ${SMALL} --gain 4 --metadata m.jsonl --metadata-format jsonl -o a.jpg`;
  await succeed(scratch.folder, still, options);
  const [{ AnalogueGain }] = jsonLines(scratch.path("m.jsonl"));
  assert.equal(AnalogueGain.toFixed(3), "3.981");
  assert.equal(jsonLines(scratch.path("truth.jsonl")).at(-1).analogueGain.toFixed(3), "3.981");
});

Deno.test("check keeps a backup of the sensor file that it corrects, and its other keys", async () => {
  using scratch = scratchFolder();
  const given = "# Mine\ncomment: from the data sheet\nmarginLines: 30\ndelays: {gain: 1}\n";
  Deno.writeTextFileSync(scratch.path("s.yaml"), given);
  const args = "check --mode 1332:990:10 --sensor-file s.yaml --sensor-file-out s.yaml";
  await refuse(scratch.folder, args, 1, /the old file is s.yaml.bak/, board("sensors=imx477"));
  assert.equal(Deno.readTextFileSync(scratch.path("s.yaml.bak")), given);
  assert.deepEqual(JSON.parse(Deno.readTextFileSync(scratch.path("s.yaml"))), {
    comment: "from the data sheet",
    marginLines: 30,
    delays: { gain: 2 },
  });
});

Deno.test("check measures a sensor's HDR, but for what needs linear frames", async () => {
  const { stdout } = await succeed(ROOT, "check --hdr sensor --json", board("sensors=imx708"));
  const { camera, modes: [{ findings }] } = JSON.parse(stdout);
  assert.equal(camera.sensorHdr, true);
  assert.deepEqual(findings.exposureDelay, { verdict: "agrees", believed: 2, measured: 2 });
  assert.equal(findings.vblankDelay.measured, 3);
  assert.equal(findings.gainLaw.verdict, "skipped");
});

Deno.test("check times a webcam, and says what it leaves out", async () => {
  const { stdout } = await succeed(ROOT, "check", board("webcam=1"));
  assert.match(stdout, /^Driver +uvcvideo/m);
  assert.match(stdout, /Frame time +33.333 ms +33.333 ms +ok/);
  assert.match(stdout, /exposes by itself.*were not measured/);
  assert.doesNotMatch(stdout, /Gain delay/);
});

Deno.test("check refuses files, absent cameras and outputs that cannot be written", async () => {
  using scratch = scratchFolder();
  const { folder } = scratch;
  await refuse(folder, "check --camera shot.dng", 2, /needs a live camera/);
  await refuse(folder, "check", 3, /No camera was found/, board(""));
  await refuse(folder, `check --camera ${TINY} --hdr sensor`, 2, /no HDR of its own/);
  await refuse(
    folder,
    `check --camera ${TINY} --sensor-file-out -`,
    2,
    /both be written to stdout/,
  );
  const { code, stderr } = await camtool(folder, `check --camera ${TINY} --sensor-file-out a/b`);
  assert.deepEqual([code, /Checking/.test(stderr)], [5, false]);
});

Deno.test("Ctrl-C ends a check, which writes nothing", async () => {
  using scratch = scratchFolder();
  const env = { CAMTOOL_DEVICE_MODEL: `${ROOT}/tests/models/boards.ts?sensors=imx477&blank=1` };
  const program = launch(scratch.folder, "check --sensor-file-out s.json", { env });
  await program.seen("Checking");
  program.kill("SIGINT");
  const { code, stderr } = await program.ended();
  assert.deepEqual([code, names(scratch.folder)], [130, []]);
  assert.doesNotMatch(stderr, /Error|2 of/);
});
