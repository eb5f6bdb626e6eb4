import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { PROJECT_ROOT, typescriptFiles } from "../tools/source_files.ts";

const LAYERS = [
  "cli",
  "jobs",
  "camera",
  "sources",
  "tuning",
  "algorithms",
  "isp",
  "formats",
  "ffi",
  "common",
];
const layerOf = (path) => LAYERS.indexOf(path.split("/")[0]);

const SOURCES = typescriptFiles().filter((path) => layerOf(path) >= 0).map((path) => {
  const text = Deno.readTextFileSync(join(PROJECT_ROOT, path));
  const pattern =
    /(?:(?:import|export)( type)?\s[^;"]*?from |^import |import\(\s*|new URL\(\s*)"([^"]+)"/gm;
  const imports = [...text.matchAll(pattern)].map(([statement, isType, name]) => ({
    isWorker: statement.startsWith("new URL"),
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

Deno.test("no files import each other in a circle, by types or on demand either", () => {
  const targetsOf = new Map(SOURCES.map(({ path, imports }) => [path, imports]));
  const finished = new Set();
  const circles = [];
  const visit = (path, trail) => {
    if (trail.includes(path)) circles.push([...trail.slice(trail.indexOf(path)), path]);
    else if (!finished.has(path)) {
      for (const { target, isWorker } of targetsOf.get(path) ?? []) {
        if (!isWorker) visit(target, [...trail, path]);
      }
      finished.add(path);
    }
  };
  for (const { path } of SOURCES) visit(path, []);
  assert.deepEqual(circles, []);
});

Deno.test("no two exported types or classes share a name", () => {
  const declaration = /(?<=^export (?:abstract )?(?:class|enum|interface|type) )\w+/gm;
  const declared = SOURCES.flatMap(({ path, text }) =>
    (text.match(declaration) ?? []).map((name) => ({ name, path }))
  );
  assert.ok(declared.length > 300);
  const shared = [...Map.groupBy(declared, ({ name }) => name)]
    .filter(([, places]) => places.length > 1)
    .map(([name, places]) => `${name}: ${places.map(({ path }) => path).join(", ")}`);
  assert.deepEqual(shared, []);
});
