import assert from "node:assert/strict";
import { join } from "node:path";
import { encodeMessage, readMessages } from "../../camera/plugins/sandbox/messages.ts";
import { SANDBOX_ARGUMENT } from "../../camera/plugins/sandbox/protocol.ts";
import { example, isAlive, SMALL } from "../camera/plugins/support.ts";
import { assertNear, launch, names, refuse, succeed } from "../support/cli.ts";
import { ROOT, run, scratchFolder } from "../support/needs.ts";

function writePlugin(scratch, body) {
  Deno.writeTextFileSync(scratch.path("p.ts"), `export default { name: "test.p", ${body} };`);
}

Deno.test("still and develop run a plug-in, whose printing stays off stdout", async () => {
  using scratch = scratchFolder();
  writePlugin(scratch, `run() { console.log("hello"); return { metadata: { Said: "it" } }; }`);
  const options = `--plugin p.ts --plugin ${example("custom_ae")} --metadata -`;
  const still = await succeed(scratch.folder, `still --camera ${SMALL} -r -o a.png ${options}`);
  assert.equal(JSON.parse(still.stdout)["test.p.Said"], "it");
  assert.match(still.stderr, /^\[test.p\] hello$/m);

  await succeed(scratch.folder, `still --camera ${SMALL} --shutter 5000 --gain 1 -r -o dark.png`);
  const developed = await succeed(scratch.folder, `develop dark.dng -o b.png ${options}`);
  assertNear(JSON.parse(developed.stdout)["example.ae.MeanLuma"], 0.18, 0.005);
});

Deno.test("a plug-in that cannot be loaded stops the command before it writes", async () => {
  using scratch = scratchFolder();
  const command = `vid --camera ${SMALL} --frames 2 --codec yuv420 -o a.yuv --plugin p.ts`;
  await refuse(scratch.folder, command, 1, /Cannot load the plug-in p.ts: No such file/);
  Deno.writeTextFileSync(scratch.path("p.ts"), "export const run = () => {};");
  await refuse(scratch.folder, command, 1, /p.ts: .*a default export with a name and a run/);
  writePlugin(scratch, `init() { throw new Error("no"); }, run() {}`);
  await refuse(scratch.folder, command, 1, /Cannot start the plug-in test.p: .*no \(p.ts:1\)/);
  assert.deepEqual(names(scratch.folder), ["p.ts"]);
});

Deno.test("a spinning plug-in does not outlive a camtool that is killed", async () => {
  using scratch = scratchFolder();
  writePlugin(scratch, `run() { console.log("pid", Deno.pid); for (;;); }`);
  const program = launch(scratch.folder, `still --camera ${SMALL} -o a.png --plugin p.ts`);
  const pid = Number((await program.seen("pid (\\d+)\n"))[1]);
  assert.ok(isAlive(pid));
  program.kill("SIGKILL");
  await program.ended();
  for (let tries = 0; isAlive(pid) && tries < 1000; tries++) {
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  const hasSurvived = isAlive(pid);
  if (hasSurvived) Deno.kill(pid, "SIGKILL");
  assert.ok(!hasSurvived);
});

Deno.test("the sandbox starts from a minified bundle, with no PATH and no cache", async () => {
  using scratch = scratchFolder();
  Deno.writeTextFileSync(
    scratch.path("app.ts"),
    `import { Sandbox } from "${join(ROOT, "camera/plugins/sandbox/sandbox.ts")}";
     const sandbox = await Sandbox.load(Deno.args[0], () => {});
     console.log((await sandbox.call("describe")).name);
     await sandbox.end(new Error("done"));`,
  );
  const inFolder = { cwd: scratch.folder };
  const bundled = await run(
    Deno.execPath(),
    ["bundle", "--minify", "-o", "app.js", "app.ts"],
    inFolder,
  );
  assert.equal(bundled.code, 0, bundled.stderr);
  const bare = { ...inFolder, clearEnv: true, env: { DENO_DIR: scratch.path("cache") } };
  const { stdout, stderr } = await run(Deno.execPath(), [
    "run",
    "-A",
    "app.js",
    example("custom_ae"),
  ], bare);
  assert.equal(stdout, "example.ae\n", stderr);
});

Deno.test("started as its own sandbox, as a binary is, camtool gives up all permissions", async () => {
  using scratch = scratchFolder();
  await using child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", join(ROOT, "cli/main.ts"), SANDBOX_ARGUMENT],
    stdin: "piped",
    stdout: "piped",
    stderr: "null",
  }).spawn();
  const text = `Deno.writeTextFileSync(${JSON.stringify(scratch.path("made"))}, "x");`;
  const input = child.stdin.getWriter();
  await input.write(encodeMessage({ call: "compile", values: [{ name: "p.ts", text }] }));
  await input.write(encodeMessage({ call: "evaluate", values: [{}] }));
  await input.close();
  const answers = await Array.fromAsync(readMessages(child.stdout));
  assert.deepEqual(answers.map(({ kind }) => kind), ["answer", "answer", "threw"]);
  assert.match(answers[2].text, /NotCapable: Requires write access/);
  assert.deepEqual([names(scratch.folder), (await child.status).code], [[], 0]);
});
