/** Compiles the bundle to build/camtool-ARCH, for the architectures named or else for both. */

import { join } from "node:path";
import { reasonOf } from "../common/errors.ts";
import { bundle, BUNDLED_COMMAND } from "./bundle.ts";
import { alignBundleToLargePages } from "./large_pages.ts";
import { runDeno } from "./run_deno.ts";
import { PROJECT_ROOT } from "./source_files.ts";
import { V8_FLAGS } from "../common/v8_flags.ts";

const TARGETS = new Map([
  ["x86_64", "x86_64-unknown-linux-gnu"],
  ["arm64", "aarch64-unknown-linux-gnu"],
]);

const unknown = Deno.args.find((name) => !TARGETS.has(name));
if (unknown !== undefined) {
  console.error(`Cannot compile for "${unknown}". Choose from: ${[...TARGETS.keys()].join(", ")}`);
  Deno.exit(2);
}

// Outside the project, where Deno finds no manifest whose packages it would embed.
const folder = Deno.makeTempDirSync({ prefix: "camtool-bundle-" });
try {
  const included = (await bundle(folder)).flatMap((file) => ["--include", file]);
  for (const name of Deno.args.length ? Deno.args : TARGETS.keys()) {
    const output = join(PROJECT_ROOT, "build", `camtool-${name}`);
    await runDeno([
      ...["compile", "--quiet", "--allow-all", "--no-config", "--no-check"],
      V8_FLAGS,
      ...["--target", TARGETS.get(name)!, "--output", output, ...included, BUNDLED_COMMAND],
    ], folder);
    if (name === "arm64") {
      const program = Deno.readFileSync(output);
      // If this fails, no file is left that would crash.
      Deno.removeSync(output);
      Deno.writeFileSync(output, alignBundleToLargePages(program), { mode: 0o755 });
    }
    console.log(`${output}: ${(Deno.statSync(output).size / 1e6).toFixed(1)} MB`);
  }
} catch (error) {
  // Deno has said why.
  console.error(`Error: ${reasonOf(error)}`);
  Deno.exitCode = 1;
} finally {
  Deno.removeSync(folder, { recursive: true });
}
