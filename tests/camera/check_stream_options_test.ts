import assert from "node:assert/strict";
import { checkStreamOptions } from "../../camera/check_stream_options.ts";

Deno.test("a stream's counts and rate may reach their limits, and not pass them", () => {
  const limits = { threads: [1, 64], bufferCount: [1, 64], fps: [0, 10_000] };
  for (const [name, [min, max]] of Object.entries(limits)) {
    for (const value of [min, max]) checkStreamOptions({ [name]: value });
    for (const value of [min - 1, max + 1, NaN]) {
      assert.throws(() => checkStreamOptions({ [name]: value }), new RegExp(name));
    }
  }
});
