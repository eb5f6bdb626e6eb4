/** Starts the sandbox's program without a file of camtool's, which a bundle or binary lacks. */

import { confineThisProcess } from "../../../ffi/confine.ts";
import { callsOf } from "../endpoint.ts";
import { fromText, toText } from "./plain_data.ts";
import { MEMORY_LIMIT_BYTES, SANDBOX_ARGUMENT } from "./protocol.ts";
import { serve } from "./serve.ts";

const NODE_MODULES = ["vm", "util", "module"];
const DENO_ARGUMENTS = [
  ...["run", "--quiet", "--no-prompt", "--no-config", "--no-lock", "--no-code-cache"],
  ...["--no-remote", "--no-npm"],
  // For `confineThisProcess`, and given up straight after it.
  "--allow-ffi",
];

/** The whole program, as an address that can be run or imported. */
export function programAddress(): string {
  const text = `
    ${NODE_MODULES.map((name) => `import ${name} from "node:${name}";`).join("")}
    await (${serve})({
      confine: () => (${confineThisProcess})(${MEMORY_LIMIT_BYTES}),
      callsOf: ${callsOf},
      toText: ${toText},
      fromText: ${fromText},
      ${NODE_MODULES.join(",")}
    });`;
  return `data:text/javascript,${encodeURIComponent(text)}`;
}

export function spawnSandbox(): Deno.ChildProcess {
  const libraryPath = Deno.env.get("LD_LIBRARY_PATH");
  return new Deno.Command(Deno.execPath(), {
    // A compiled program can only run itself; see entry.ts.
    args: Deno.build.standalone ? [SANDBOX_ARGUMENT] : [...DENO_ARGUMENTS, programAddress()],
    cwd: "/",
    clearEnv: true,
    env: {
      NO_COLOR: "1",
      DENO_NO_PROMPT: "1",
      DENO_NO_UPDATE_CHECK: "1",
      // No folder can be made here, so Deno keeps its caches in memory.
      DENO_DIR: "/dev/null/none",
      ...libraryPath && { LD_LIBRARY_PATH: libraryPath },
    },
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
}
