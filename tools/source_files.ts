import { join, relative } from "node:path";

export const PROJECT_ROOT: string = join(import.meta.dirname!, "..");

const NOT_SOURCE = ["node_modules", "dist"];

/** Paths, relative to the project, of the TypeScript files under a folder. */
export function typescriptFiles(folder: string = PROJECT_ROOT): string[] {
  return [...Deno.readDirSync(folder)].flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.name.startsWith(".") || NOT_SOURCE.includes(entry.name)) return [];
    if (entry.isDirectory) return typescriptFiles(path);
    return entry.name.endsWith(".ts") ? [relative(PROJECT_ROOT, path)] : [];
  }).sort();
}

/** AssemblyScript has its own types, so its compiler checks these files in place of Deno. */
export function isAssemblyScript(path: string): boolean {
  return path.endsWith(".as.ts");
}
