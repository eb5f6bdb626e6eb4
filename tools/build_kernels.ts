/**
 * Compiles each `main.as.ts` to the `main.wasm` beside it, and writes the types of its functions
 * to `signatures.ts`. With `--check` it writes nothing and fails if a committed file differs. Any
 * other argument selects kernels by part of their path.
 *
 * In `main.as.ts`, a line `// @interface NAME` names the generated type, and a line
 * `// @minimumPages N` sets the least memory that the kernel may be given.
 */

import asc from "assemblyscript/asc";
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { type CompiledProgram, signaturesOf } from "./kernel_signatures.ts";
import { PROJECT_ROOT, typescriptFiles } from "./source_files.ts";

const FLAGS = [
  ...["--enable", "simd,relaxed-simd,threads", "-O3", "--noAssert", "--runtime", "stub"],
  ...["--importMemory", "--noExportMemory", "--sharedMemory"],
  ...["--maximumMemory", "65536"],
  // Keeps function names, for profiles.
  "--debug",
];

function directive(entry: string, name: string): string | undefined {
  const source = Deno.readTextFileSync(resolve(PROJECT_ROOT, entry));
  return new RegExp(`^// @${name} (\\w+)`, "m").exec(source)?.[1];
}

/** The contents of the files that are made from `entry`, by their names. */
async function compile(entry: string): Promise<Record<string, Uint8Array>> {
  const interfaceName = directive(entry, "interface");
  if (!interfaceName) throw new Error(`${entry} needs a line "// @interface NAME"`);
  let binary: Uint8Array | undefined;
  let signatures = "";
  const describe = {
    afterInitialize(program: CompiledProgram): void {
      signatures = signaturesOf(program, entry, interfaceName);
    },
  };
  const flags = [...FLAGS, "--initialMemory", directive(entry, "minimumPages") ?? "1"];
  const { error, stderr } = await asc.main([entry, "--outFile", "main.wasm", ...flags], {
    // The compiler's types ask for a whole class here, but it takes any object with a hook.
    transforms: [describe as never],
    readFile(name: string): string | null {
      try {
        // A decorator on a function is not TypeScript, so the formatter sees it as a comment.
        return Deno.readTextFileSync(resolve(PROJECT_ROOT, name))
          .replaceAll(/^\/\/ @inline$/gm, "@inline")
          .replaceAll(/\.ts";$/gm, '";');
      } catch {
        return null;
      }
    },
    writeFile(_name: string, contents: Uint8Array | string): void {
      if (contents instanceof Uint8Array) binary = contents;
    },
  });
  if (error || !binary) throw new Error(`${entry} does not compile:\n${stderr}`, { cause: error });
  return { "main.wasm": binary, "signatures.ts": new TextEncoder().encode(signatures) };
}

const filters = Deno.args.filter((argument) => argument !== "--check");
for (const entry of typescriptFiles().filter((path) => path.endsWith("/main.as.ts"))) {
  if (!filters.every((filter) => entry.includes(filter))) continue;
  for (const [name, contents] of Object.entries(await compile(entry))) {
    const output = join(dirname(entry), name);
    const path = join(PROJECT_ROOT, output);
    if (!Deno.args.includes("--check")) {
      Deno.writeFileSync(path, contents);
      console.log(`${output}: ${contents.length} bytes`);
    } else if (!existsSync(path) || Buffer.compare(Deno.readFileSync(path), contents) !== 0) {
      console.error(`${output} is out of date. Run: deno task kernels`);
      Deno.exitCode = 1;
    }
  }
}
