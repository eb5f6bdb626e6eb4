import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { PROJECT_ROOT, typescriptFiles } from "../tools/source_files.ts";

const LAYERS = ["cli", "jobs", "camera", "tuning", "algorithms", "isp", "formats", "ffi", "common"];
const layerOf = (path) => LAYERS.indexOf(path.split("/")[0]);

const SOURCES = typescriptFiles().filter((path) => layerOf(path) >= 0).map((path) => {
  const text = Deno.readTextFileSync(join(PROJECT_ROOT, path));
  const pattern = /(?:(?:import|export)( type)?\s[^;"]*?from |import\(\s*|new URL\(\s*)"([^"]+)"/g;
  const imports = [...text.matchAll(pattern)].map(([, isType, name]) => ({
    isType: Boolean(isType),
    target: name.startsWith(".") ? join(dirname(path), name) : name,
  }));
  return { path, text, imports };
});

Deno.test("each folder imports only from those below it", () => {
  const imports = SOURCES.flatMap(({ path, imports }) =>
    imports.map(({ target }) => [path, target])
  );
  assert.ok(imports.length > 500);
  const isOutOfPlace = ([path, target]) =>
    /^(tests|bench|tools)\//.test(target) ||
    (layerOf(target) >= 0 && layerOf(target) < layerOf(path));
  assert.deepEqual(imports.filter(isOutOfPlace), []);
});

Deno.test("algorithms have no clock, file, socket or randomness", () => {
  for (
    const { path, text, imports } of SOURCES.filter(({ path }) => path.startsWith("algorithms/"))
  ) {
    assert.doesNotMatch(
      text,
      /\b(Deno\.|Date\b|performance\.|Math\.random|setTimeout|crypto\.|fetch\()/,
      path,
    );
    const runs = imports.filter(({ isType, target }) =>
      !isType && !/^(algorithms|common)\/|^valibot$/.test(target)
    );
    assert.deepEqual(runs, [], path);
  }
});

Deno.test("only ffi/ opens native libraries, and only cli/ prints", () => {
  for (const { path, text } of SOURCES) {
    if (!path.startsWith("ffi/")) assert.doesNotMatch(text, /Deno\.dlopen/, path);
    if (!path.startsWith("cli/")) assert.doesNotMatch(text, /console\.\w+\(/, path);
  }
});
