/** Gives the bundled library its types. */

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { runDeno } from "./run_deno.ts";
import { PROJECT_ROOT } from "./source_files.ts";

/** `deno bundle --declaration` fails on imports of bytes. `deno pack` follows only what is public. */
async function extractDeclarations(folder: string): Promise<void> {
  const tarball = join(folder, "source.tgz");
  const pack = ["pack", "--quiet", "--allow-dirty", "--no-source-maps", "--output", tarball];
  // Without a pattern it would also pack any recordings that lie in the clone.
  await runDeno([...pack, "**/*.ts"], PROJECT_ROOT);
  const { success } = await new Deno.Command("tar", {
    args: ["xzf", tarball, "--strip-components=1", "--wildcards", "*.d.ts"],
    cwd: folder,
    stderr: "inherit",
  }).output();
  Deno.removeSync(tarball);
  if (!success) throw new Error("deno pack gave no declarations. See: deno doc --lint mod.ts");
}

/** Adds `types/` to a bundle's folder, and points its `mod.js` there. */
export async function addDeclarations(bundleFolder: string): Promise<void> {
  const folder = join(bundleFolder, "types");
  Deno.mkdirSync(folder);
  await extractDeclarations(folder);
  for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    if (!name.endsWith(".d.ts")) continue;
    // They name each other as scripts, which Deno would look for.
    const text = Deno.readTextFileSync(join(folder, name));
    Deno.writeTextFileSync(join(folder, name), text.replace(/(from "\.[^"]*)\.js"/g, '$1.d.ts"'));
  }
  const library = join(bundleFolder, "mod.js");
  const pointer = '// @ts-self-types="./types/mod.d.ts"\n';
  Deno.writeTextFileSync(library, pointer + Deno.readTextFileSync(library));
}
