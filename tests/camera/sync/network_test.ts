import assert from "node:assert/strict";
import { quantile } from "../../../bench/report.ts";
import { runProcesses, trueErrorsUs } from "../../../bench/sync/processes.ts";
import { LINE_TIME_US } from "../../../sources/sim/sensor.ts";
import { testNeeding } from "../../support/needs.ts";

testNeeding(
  ["ip", "nft", "unshare", "nsenter", { name: "root", met: Deno.uid() === 0 }],
  "four processes on a bridge record the same frames through 30% loss and a 5 s partition",
  async () => {
    const runs = await runProcesses(20);
    const logs = runs.map(({ stderr }) => stderr).join("\n");
    const numbers = Array.from({ length: 600 }, (_, number) => number);
    for (const [index, { code, frames, outputBytes, lostPackets }] of runs.entries()) {
      assert.equal(code, 0, logs);
      assert.deepEqual(frames.map(({ metadata }) => metadata.SyncFrame), numbers, logs);
      assert.equal(outputBytes, 600 * 64 * 48 * 1.5);
      assert.ok(lostPackets > 4);
      const wasCutOff = frames.some(({ metadata }) => metadata.SyncState === 3);
      assert.equal(wasCutOff, index > 0);
      if (index) {
        assert.match(runs[0].stderr, new RegExp(`^camera${index} +192.0.2.${index + 1} `, "m"));
      }
    }
    const errorsUs = trueErrorsUs(runs);
    assert.ok(Math.max(...errorsUs) < 100, `the worst was ${Math.max(...errorsUs)} µs`);
    assert.ok(quantile(errorsUs, 0.99) < LINE_TIME_US + 10, `${quantile(errorsUs, 0.99)} µs`);
  },
);
