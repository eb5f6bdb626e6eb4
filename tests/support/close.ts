import assert from "node:assert/strict";

function matches(actual, expected, tolerance) {
  if (typeof expected === "number") {
    return actual === expected || Math.abs(actual - expected) <= tolerance;
  }
  if (typeof expected !== "object" || expected === null) return actual === expected;
  if (typeof actual !== "object" || actual === null) return false;
  if ("length" in expected && actual.length !== expected.length) return false;
  return Object.keys(expected).every((key) => matches(actual[key], expected[key], tolerance));
}

/** Compares numbers at any depth, within a tolerance. Keys that `expected` lacks are passed over. */
export function assertClose(actual, expected, tolerance = 1e-6) {
  if (matches(actual, expected, tolerance)) return;
  const [got, wanted] = [actual, expected].map((value) => Deno.inspect(value, { depth: 5 }));
  assert.fail(`${got}\nis not within ${tolerance} of\n${wanted}`);
}
