import assert from "node:assert/strict";
import { CapturedFrame } from "../../camera/frame.ts";

const turn = () => new Promise((resolve) => setTimeout(resolve));

/** A frame whose ISP finishes when the test says so. */
function frameWithSlowIsp() {
  const isp = Promise.withResolvers();
  const source = { releaseCount: 0, release: () => source.releaseCount++ };
  const frame = CapturedFrame.of({ source, analysis: { develop: () => isp.promise } });
  return { frame, isp, source };
}

Deno.test("a frame's buffer goes back only once the ISP has finished with it, or failed", async () => {
  for (const ending of ["resolve", "reject"]) {
    const { frame, isp, source } = frameWithSlowIsp();
    frame.develop().catch(() => {});
    frame[Symbol.dispose]();
    await turn();
    assert.equal(source.releaseCount, 0);
    isp[ending]({});
    await turn();
    assert.equal(source.releaseCount, 1);
  }
});

Deno.test("a frame's buffer goes back once, when its last holder lets go", () => {
  const { frame, source } = frameWithSlowIsp();
  const other = frame.hold();
  frame[Symbol.dispose]();
  frame[Symbol.dispose]();
  assert.equal(source.releaseCount, 0);
  assert.throws(() => frame.develop(), /has been given back/);
  other[Symbol.dispose]();
  assert.equal(source.releaseCount, 1);
});
