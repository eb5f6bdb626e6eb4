import assert from "node:assert/strict";
import {
  orientationOfTurn,
  turnOfOrientation,
  undoOrientation,
} from "../../formats/orientation.ts";

/** How TIFF shows the stored rows "abc" and "def" under each code. */
const SHOWN = [
  "abc def",
  "cba fed",
  "fed cba",
  "def abc",
  "ad be cf",
  "da eb fc",
  "fc eb da",
  "cf be ad",
];

Deno.test("a picture as it is shown turns back into the stored one under every code", () => {
  for (const [index, text] of SHOWN.entries()) {
    const rows = text.split(" ");
    const data = new TextEncoder().encode(rows.join("").replace(/./g, "$&$&$&"));
    const stored = undoOrientation({ width: rows[0].length, height: rows.length, data }, index + 1);
    assert.deepEqual([stored.width, new TextDecoder().decode(stored.data)], [
      3,
      "aaabbbcccdddeeefff",
    ]);
    assert.equal(orientationOfTurn(turnOfOrientation(index + 1)), index + 1);
  }
});
