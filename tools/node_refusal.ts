import { join } from "node:path";

const NEEDS_DENO = "camtool's library runs on Deno, not Node: start your program with deno run -A.";

/**
 * Writes what Node imports in place of the library. Node looks for the imported names before it
 * runs anything, so this must seem to export them all, or its sentence would never be shown.
 */
export async function addNodeRefusal(bundleFolder: string): Promise<void> {
  const names = Object.keys(await import("../mod.ts"));
  const lines = [
    ...names.map((name) => `exports.${name} = undefined;`),
    `const error = new Error(${JSON.stringify(NEEDS_DENO)});`,
    "error.stack = `Error: ${error.message}`;",
    "throw error;",
  ];
  Deno.writeTextFileSync(join(bundleFolder, "needs_deno.cjs"), `${lines.join("\n")}\n`);
}
