import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { pagesWithTables } from "../../tools/option_docs.ts";
import { ROOT } from "../support/needs.ts";

Deno.test("the tables of options are current (deno task docs rewrites them)", () => {
  for (const [path, text] of pagesWithTables()) assert.equal(Deno.readTextFileSync(path), text);
});

Deno.test("the manual's links lead somewhere, and the README lists every page", () => {
  const docs = readdirSync(join(ROOT, "docs")).filter((name) => name.endsWith(".md"));
  const prose = (path) => Deno.readTextFileSync(path).replace(/^```[^]*?^```/gm, "");
  const anchorsOf = (path) =>
    prose(path).match(/(?<=^#+ ).*/gm)
      .map((heading) => heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"));
  for (const name of ["README.md", "CONTRIBUTING.md", ...docs.map((name) => `docs/${name}`)]) {
    const page = join(ROOT, name);
    for (const link of prose(page).match(/(?<=\]\()(?!https:)[^)]+/g) ?? []) {
      const [file, anchor] = link.split("#");
      const target = file ? join(dirname(page), file) : page;
      assert.ok(existsSync(target), `${name}: ${link}`);
      assert.ok(!anchor || anchorsOf(target).includes(anchor), `${name}: ${link}`);
    }
  }
  const readme = prose(join(ROOT, "README.md"));
  assert.deepEqual(docs.filter((name) => !readme.includes(`](docs/${name}) |`)), []);
});
