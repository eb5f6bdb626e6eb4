/** Type-checks the source. Tests carry no annotations and are left out. */

import { isAssemblyScript, PROJECT_ROOT, typescriptFiles } from "./source_files.ts";

const files = typescriptFiles().filter((path) =>
  !path.startsWith("tests/") && !isAssemblyScript(path)
);
const check = new Deno.Command(Deno.execPath(), {
  args: ["check", "--quiet", ...files],
  cwd: PROJECT_ROOT,
});
Deno.exit((await check.spawn().status).code);
