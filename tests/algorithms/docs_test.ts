import assert from "node:assert/strict";
import { PAGE, withParameterTables } from "../../tools/algorithm_docs.ts";

Deno.test("the parameter tables are current (run tools/algorithm_docs.ts if not)", () => {
  // The formatter pads the tables' columns.
  const unpadded = (text) => text.replace(/ +/g, " ").replace(/-{3,}/g, "---").split("\n");
  const page = Deno.readTextFileSync(PAGE);
  assert.deepEqual(unpadded(page), unpadded(withParameterTables(page)));
});
