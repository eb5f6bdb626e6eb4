import assert from "node:assert/strict";
import { pagesWithTables } from "../../tools/option_docs.ts";

Deno.test("the tables of options are current (deno task docs rewrites them)", () => {
  for (const [path, text] of pagesWithTables()) assert.equal(Deno.readTextFileSync(path), text);
});
