/**
 * Compiles each `main.as.ts` to the `main.wasm` beside it. With `--check` it writes nothing and
 * fails if a committed file differs. Any other argument selects kernels by part of their path.
 * A line `// @minimumPages N` in that file sets the least memory that the kernel may be given.
 */

import asc from "assemblyscript/asc";
import { join, resolve } from "node:path";
import { PROJECT_ROOT, typescriptFiles } from "./source_files.ts";

const FLAGS = [
  ...["--enable", "simd,relaxed-simd,threads", "-O3", "--noAssert", "--runtime", "stub"],
  ...["--importMemory", "--noExportMemory", "--sharedMemory"],
  ...["--maximumMemory", "65536"],
  // Keeps function names, for profiles.
  "--debug",
];

async function compile(entry: string): Promise<Uint8Array> {
  let binary: Uint8Array | undefined;
  const pages = /^\/\/ @minimumPages (\d+)/m.exec(
    Deno.readTextFileSync(resolve(PROJECT_ROOT, entry)),
  );
  const flags = [...FLAGS, "--initialMemory", pages?.[1] ?? "1"];
  const { error, stderr } = await asc.main([entry, "--outFile", "main.wasm", ...flags], {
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
  if (error || !binary) throw new Error(`${entry} does not compile:\n${stderr}`);
  return binary;
}

const filters = Deno.args.filter((argument) => argument !== "--check");
for (const entry of typescriptFiles().filter((path) => path.endsWith("/main.as.ts"))) {
  if (!filters.every((filter) => entry.includes(filter))) continue;
  const output = entry.replace(/as\.ts$/, "wasm");
  const binary = await compile(entry);
  if (!Deno.args.includes("--check")) {
    Deno.writeFileSync(join(PROJECT_ROOT, output), binary);
    console.log(`${output}: ${binary.length} bytes`);
    continue;
  }
  const committed = Deno.readFileSync(join(PROJECT_ROOT, output));
  if (committed.length !== binary.length || committed.some((byte, at) => byte !== binary[at])) {
    console.error(`${output} is out of date. Run: deno task kernels`);
    Deno.exitCode = 1;
  }
}
