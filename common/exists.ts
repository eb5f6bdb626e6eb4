/** As `existsSync` of `node:fs`, a module that costs each thread which loads it some 7 MB. */
export function pathExists(path: string): boolean {
  try {
    Deno.statSync(path);
    return true;
  } catch {
    return false;
  }
}
