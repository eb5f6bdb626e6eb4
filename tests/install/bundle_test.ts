// What `deno task compile` embeds, run from an empty folder with no network and no cache.

import assert from "node:assert/strict";
import { copyFileSync, mkdirSync } from "node:fs";
import { encodeMessage, readMessages } from "../../camera/plugins/sandbox/messages.ts";
import { SANDBOX_ARGUMENT } from "../../camera/plugins/sandbox/protocol.ts";
import { bundle, BUNDLED_COMMAND } from "../../tools/bundle.ts";
import { jsonLines, TINY, TINY_PACED } from "../support/cli.ts";
import { ROOT, scratchFolder, testNeeding } from "../support/needs.ts";
import { assertLibraryWorks, assertPicture, must, NAMESPACES, OFFLINE } from "./support.ts";

const DENO = Deno.execPath();
const YAML_TUNING = "version: 1\nalgorithms:\n  - Agc:\n      relativeLuminanceTarget: 0.2\n";

/** Runs beside the preview, since nothing outside its namespace can reach it. */
const VIEWER = `
  const [program, ...args] = Deno.args;
  const preview = new Deno.Command(program, { args, stdout: "piped" }).spawn();
  const { value } = await preview.stdout.pipeThrough(new TextDecoderStream()).getReader().read();
  const [address] = /http:\\S+/.exec(value);
  await Deno.writeTextFile("page.html", await (await fetch(address)).text());
  // The first frames are dark, until exposure has converged.
  let frame;
  for (let state = { number: 0 }; state.metadata?.AeState !== 2;) {
    frame = await (await fetch(address + "frame?after=" + state.number)).formData();
    state = JSON.parse(frame.get("state"));
  }
  await Deno.writeFile("live.jpg", await frame.get("picture").bytes());
  preview.kill();
  Deno.exit((await preview.status).code);`;

testNeeding([NAMESPACES], "the bundle needs nothing but Deno", async (test) => {
  using scratch = scratchFolder();
  await bundle(scratch.path("built"));
  Deno.renameSync(scratch.path("built"), scratch.path("moved"));
  const cwd = scratch.path("empty");
  mkdirSync(cwd);
  const path = (name) => `${cwd}/${name}`;
  const read = (name) => Deno.readTextFileSync(path(name));
  const env = {
    DENO_DIR: scratch.path("cache"),
    XDG_CONFIG_HOME: cwd,
    LIBCAMERA_RPI_TUNING_FILE: "",
  };
  const program = [DENO, "run", "-A", "--no-config", scratch.path("moved", BUNDLED_COMMAND)];
  const camtool = (line, more) =>
    must([...OFFLINE, ...program, ...line.split(" ")], { cwd, env: { ...env, ...more } });
  const assertPage = (name) => assert.match(read(name), /<style>[^<]{500}[^]*<(svg|canvas)/);

  await test.step("its credits", () => {
    const notice = Deno.readTextFileSync(scratch.path("moved", "NOTICE"));
    assert.match(notice, /Copyright .* Raspberry Pi Ltd[^]*Redistributions in binary form/);
  });

  await test.step("the ISP's workers and the embedded JPEG encoder", async () => {
    await camtool(`still --camera ${TINY} --threads 2 -o a.jpg`, { CAMTOOL_TURBOJPEG: "none" });
    await assertPicture(path("a.jpg"));
  });

  await test.step("the font, with its licence", async () => {
    Deno.writeTextFileSync(
      path("text.json"),
      '{"annotate_cv": {"text": "%T", "alpha": 1, "bg": 7}}',
    );
    await camtool(`still --camera ${TINY} --post-process-file text.json -o text.yuv`);
    const top = Deno.readFileSync(path("text.yuv")).subarray(0, 8 * 320);
    assert.ok(top[0] === 7 && top.some((luma, at) => at % 320 < 30 && luma > 128));
    const licences = Deno.readTextFileSync(scratch.path("moved", "THIRD_PARTY_LICENCES.txt"));
    assert.match(licences, /Copyright \(c\) 2003 by Bitstream/);
  });

  await test.step("the capture worker", async () => {
    const model = scratch.path("model.js");
    await must([DENO, "bundle", "-o", model, "tests/models/boards.ts"], { cwd: ROOT });
    await camtool("still --mode 640:480 --width 320 --height 240 -o pi.jpg", {
      CAMTOOL_DEVICE_MODEL: `${model}?board=pi5&sensors=imx219`,
    });
    await assertPicture(path("pi.jpg"));
  });

  await test.step("replay's worker and its report", async () => {
    // Replay starts threads only for a recording as large as this.
    await camtool("raw --camera sim:paced=0 --mode 1920:1080 --frames 30 -o take");
    const { stdout } = await camtool("replay take --json --report take.html");
    assert.equal(stdout.trim().split("\n").length, 30);
    assertPage("take.html");
  });

  await test.step("a YAML tuning", async () => {
    Deno.writeTextFileSync(path("t.yaml"), YAML_TUNING);
    assert.match((await camtool("tuning convert t.yaml")).stdout, /"y_target":[^a-z]*0\.2\b/);
  });

  await test.step("calibration and its report", async () => {
    await camtool("tuning simulate-shots --camera sim:width=480,height=360 -o shots");
    await camtool("tuning calibrate -i shots -t pisp -o made.json --report made.html");
    assert.match(read("made.json"), /"ccms"/);
    assertPage("made.html");
  });

  await test.step("the plug-in process", async () => {
    copyFileSync(`${ROOT}/examples/custom_ae.ts`, path("ae.ts"));
    const metadata = "--metadata m.jsonl --metadata-format jsonl";
    await camtool(`still --camera ${TINY} --plugin ae.ts ${metadata} -o p.jpg`);
    assert.ok(jsonLines(path("m.jsonl"))[0]["example.ae.MeanLuma"] > 0);
  });

  await test.step("itself as that process, which is all that a compiled program has", async () => {
    const call = {
      call: "compile",
      values: [{ name: "p.ts", text: "export default 1 as number" }],
    };
    Deno.writeFileSync(path("call"), encodeMessage(call));
    const fed = ["sh", "-c", 'cat call | "$@"', "sh", ...program, SANDBOX_ARGUMENT];
    const { bytes } = await must([...OFFLINE, ...fed], { cwd, env });
    const answers = await Array.fromAsync(readMessages(new Blob([bytes]).stream()));
    assert.deepEqual(answers.map(({ kind }) => kind), ["answer", "answer"]);
  });

  await test.step("the preview page", async () => {
    Deno.writeTextFileSync(scratch.path("viewer.js"), VIEWER);
    const preview = [...program, "preview", "--camera", TINY_PACED, "-t", "120s"];
    await must([...OFFLINE, DENO, "run", "-A", scratch.path("viewer.js"), ...preview], {
      cwd,
      env,
    });
    assertPage("page.html");
    await assertPicture(path("live.jpg"));
  });

  await test.step("the library", () =>
    assertLibraryWorks(scratch.path("app"), "../moved/mod.js", {}));
});
