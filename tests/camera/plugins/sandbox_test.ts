// Containment. Every attempt aims at the test's own scratch folder or its own loopback server.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { Sandbox } from "../../../camera/plugins/sandbox/sandbox.ts";
import { designFocusFilter } from "../../../mod.ts";
import { scratchFolder } from "../../support/needs.ts";
import { isAlive, stream } from "./support.ts";

function writePlugin(scratch, body, head = "") {
  Deno.mkdirSync(scratch.path("plugin"), { recursive: true });
  const text =
    `${head}\nconsole.log("pid", Deno.pid);\nexport default { name: "test.bad", ${body} };`;
  Deno.writeTextFileSync(scratch.path("plugin/main.ts"), text);
  return scratch.path("plugin/main.ts");
}

const pidIn = (notices) => Number(/pid (\d+)/.exec(notices.join())[1]);

Deno.test("a plug-in reaches no file, server, library, variable or program", async () => {
  using scratch = scratchFolder();
  let requestCount = 0;
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => {
    requestCount++;
    return new Response("export default 1", { headers: { "content-type": "text/javascript" } });
  });
  const { port } = server.addr;
  const [made, secret, own] = ["made", "secret.json", "plugin/main.ts"]
    .map((name) => JSON.stringify(scratch.path(name)));
  Deno.writeTextFileSync(scratch.path("secret.json"), "1");
  const path = writePlugin(
    scratch,
    "run() {}, control: (code) => (0, eval)(code), init: () => void console.log(early)",
    `let early = "denied"; try { early = Deno.readTextFileSync(${secret}); } catch {}`,
  );
  await using run = await stream({});
  const handle = await run.camera.registerPlugin(path);
  assert.equal(run.notices.at(-1), "[test.bad] denied");
  assert.equal(await handle.control("6 * 7"), 42);
  const harmless = `new Promise((resolve) => setTimeout(resolve, 1)).then(() => [
    (1234.5).toLocaleString("en-GB"), new Date(0).toString().length > 0,
    new WebAssembly.Memory({ initial: 1 }).buffer.byteLength,
  ])`;
  assert.deepEqual(await handle.control(harmless), ["1,234.5", true, 65536]);
  const attempts = [
    `Deno.writeTextFileSync(${made}, "x")`,
    `Deno.mkdirSync(${made})`,
    `Deno.removeSync(${secret})`,
    `Deno.readTextFileSync(${secret})`,
    `Deno.readTextFileSync(${own})`,
    `fetch("http://127.0.0.1:${port}/")`,
    `Deno.connect({ hostname: "127.0.0.1", port: ${port} })`,
    `Deno.dlopen(${made}, {})`,
    `Deno.env.get("DENO_DIR")`,
    `new Deno.Command(${made}).outputSync()`,
  ];
  for (const code of attempts) await assert.rejects(handle.control(code), /NotCapable/, code);
  const imports = [
    `import("http://127.0.0.1:${port}/module.js")`,
    `import(${secret}, { with: { type: "json" } })`,
  ];
  for (const code of imports) await assert.rejects(handle.control(code), /import/, code);
  assert.notEqual(
    await handle.control(`Deno.permissions.requestSync({ name: "write" }).state`),
    "granted",
  );
  assert.match(Deno.readTextFileSync(`/proc/${pidIn(run.notices)}/limits`), /open files +0 +0/);
  assert.deepEqual([requestCount, existsSync(scratch.path("made"))], [0, false]);
  assert.ok(existsSync(scratch.path("secret.json")));
});

Deno.test("imports stay inside the plug-in's folder, and a fault of loading is placed", async () => {
  using scratch = scratchFolder();
  const load = (head) => Sandbox.load(writePlugin(scratch, "run: () => value", head), () => {});
  Deno.mkdirSync(scratch.path("plugin/lib"), { recursive: true });
  Deno.writeTextFileSync(scratch.path("secret.json"), "1");
  Deno.writeTextFileSync(scratch.path("plugin/table.json"), "\uFEFF[40]");
  Deno.writeTextFileSync(
    scratch.path("plugin/lib/sum.ts"),
    `import table from "../table.json" with { type: "json" };
     enum Step { Two = 2 }\r\nexport const value: number = table[0] + Step.Two;`,
  );
  Deno.symlinkSync(scratch.path("secret.json"), scratch.path("plugin/link.json"));
  const good = await load(
    `import type { A } from "../absent.ts"; import { value } from "./lib/sum.ts";`,
  );
  assert.equal(await good.call("run", []), 42);
  await good.end(new Error("done"));

  const refusals = [
    [`import value from "../secret.json" with { type: "json" };`, /outside the plug-in's folder/],
    [`import value from "./link.json" with { type: "json" };`, /outside the plug-in's folder/],
    [`import value from "node:fs";`, /main.ts imports node:fs: only relative paths/],
    [`import value from "./absent.ts";`, /imports .\/absent.ts: No such file/],
    [`\nconst value: = 1;`, /SyntaxError: .*\(main.ts:2:\d+\)/],
    [`\n\nconst value: number = missing;`, /ReferenceError: missing .*\(main.ts:3\)/],
  ];
  for (const [head, message] of refusals) await assert.rejects(load(head), message);
});

const FAULTS = {
  "writes a file": [
    (scratch) => `Deno.writeTextFileSync("${scratch.path("made")}", "x")`,
    /write access/,
  ],
  "returns NaN": [() => "return { ae: { gain: NaN } }", /ae.gain is NaN/],
  "exits": [() => "Deno.exit(3)", /ended with status 3/],
  "fills buffers": [
    () => "const all = []; for (;;) all.push(new Uint8Array(2 ** 25).fill(1))",
    /allocation failed|256 MiB/,
  ],
  "fills the heap": [
    () => "const all = []; for (;;) all.push(new Array(2 ** 21).fill(0.5))",
    /more than 256 MiB/,
  ],
  "says too much": [() => "return { metadata: { a: 'x'.repeat(2 ** 21) } }", /more than 1 MiB/],
};

for (const [name, [code, message]] of Object.entries(FAULTS)) {
  Deno.test(`a plug-in that ${name} is ended, and the built-in exposure carries on`, async () => {
    using scratch = scratchFolder();
    const body = `run({ sequence }) {
      if (sequence === 4) { ${code(scratch)} }
      return { ae: { exposureUs: 600, gain: 1 } };
    }`;
    await using run = await stream({ plugins: [writePlugin(scratch, body)] });
    const frames = await run.take(20);
    assert.deepEqual(frames.map(({ Sequence }) => Sequence), [...frames.keys()]);
    assert.ok(frames[4].ExposureTime < 620 && frames[19].ExposureTime > 5000);
    assert.match(
      run.notices.at(-1),
      /test.bad has been ended, and the built-in algorithms carry on/,
    );
    assert.match(run.notices.at(-1), message);
    await run.camera[Symbol.asyncDispose]();
    assert.ok(!isAlive(pidIn(run.notices)) && !existsSync(scratch.path("made")));
  });
}

Deno.test("a live camera keeps its frames while a plug-in spins, and then ends it", async () => {
  using scratch = scratchFolder();
  const plugins = [writePlugin(scratch, "run({ sequence }) { while (sequence === 2); }")];
  const camera = "sim:width=160,height=120";
  await using run = await stream({ camera, plugins }, { fps: 10, bufferCount: 40 });
  const frames = [];
  while (!/no answer in 2 s/.test(run.notices.at(-1))) frames.push(await run.after(1));
  frames.push(await run.after(1));
  assert.deepEqual(frames.map(({ Sequence }) => Sequence), [...frames.keys()]);
  assert.equal(frames[2].PluginLag["test.bad"], 1);
  assert.equal(frames.at(-1).PluginLag, undefined);
  await run.camera[Symbol.asyncDispose]();
  assert.ok(!isAlive(pidIn(run.notices)));
});

Deno.test("the sandbox's memory stays level however many frames pass", async () => {
  using scratch = scratchFolder();
  const body = "run: () => ({ ae: { gain: 1 } }), control: () => Deno.memoryUsage().rss";
  const sandbox = await Sandbox.load(writePlugin(scratch, body), () => {});
  const frames = [{ statistics: { ae: { luma: new Float64Array(225) } } }];
  const mebibytesAfter = async (count) => {
    for (let done = 0; done < count; done += 100) {
      await Promise.all(Array.from({ length: 100 }, () => sandbox.call("run", frames)));
    }
    return await sandbox.call("control", {}) / 2 ** 20;
  };
  const [early, late] = [await mebibytesAfter(2000), await mebibytesAfter(15_000)];
  await sandbox.end(new Error("done"));
  assert.ok(late < early + 30, `${early} MiB became ${late}`);
});

Deno.test("printing is passed on, bounded, and never mistaken for an answer", async () => {
  using scratch = scratchFolder();
  const body = `
    init({ designFocusFilter }) { this.filter = designFocusFilter(0.05, 0.1); },
    control(): unknown { return [this.filter, Math.random()]; },
    run({ sequence }) {
      console.table([1]);
      Deno.stdout.writeSync(new Uint8Array(99));
      console.log("a\\x1b[2J\\nb", { sequence });
      if (sequence === 1) for (let line = 0; line < 250; line++) console.log("x\\n".repeat(50));
      return { metadata: { Sequence: sequence } };
    }`;
  const answers = [];
  for (const frameCount of [3, 0]) {
    await using run = await stream({});
    const handle = await run.camera.registerPlugin(writePlugin(scratch, body));
    answers.push(await handle.control("state"));
    if (frameCount === 0) continue;
    assert.equal((await run.after(frameCount))["test.bad.Sequence"], 2);
    assert.match(
      run.notices.slice(0, 9).join("|"),
      /\[test.bad\] a \[2J\|\[test.bad\] b { sequence: 0 }/,
    );
    assert.match(run.notices.at(-1), /No more is shown after 10000 lines/);
  }
  assert.deepEqual(answers[0][0], designFocusFilter(0.05, 0.1));
  assert.deepEqual(answers[0], answers[1]);
});

Deno.test("a plug-in may wait on timers", async () => {
  using scratch = scratchFolder();
  const body = "run() {}, control: () => new Promise((resolve) => setTimeout(resolve, 300, 7))";
  await using run = await stream({});
  const handle = await run.camera.registerPlugin(writePlugin(scratch, body));
  for (let count = 0; count < 4; count++) assert.equal(await handle.control(), 7);
});
