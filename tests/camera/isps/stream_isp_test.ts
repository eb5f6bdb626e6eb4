import assert from "node:assert/strict";
import { openHardwareIsp } from "../../../camera/isps/hardware_stream_isp.ts";
import { IspJobs } from "../../../camera/isps/stream_isp.ts";

Deno.test("a board's ISP is told the binning of each direction, and gets buffers to spare", () => {
  const mode = { width: 1000, height: 200, crop: { width: 2000, height: 800 } };
  const opened = (options) => {
    const plan = { stream: { mode, description: {} }, bufferCount: 6, options };
    const given = openHardwareIsp({ open: (configuration) => configuration }, plan);
    return [given.binning, given.inputBufferCount, given.outputBufferCount, given.keepsHistory];
  };
  const binning = { across: 2, down: 4 };
  // Pictures that are held, one for the comparison, and one for each raw buffer.
  assert.deepEqual(opened({}), [binning, 6, 4 + 1 + 6, true]);
  assert.deepEqual(
    opened({ developsCopies: true, heldPictures: 2, keepsHistory: false }),
    [binning, 7, 2 + 1 + 6, false],
  );
});

Deno.test("only a frame that is older than the newest so far is kept out of the history", () => {
  const jobs = new IspJobs();
  assert.deepEqual(
    [0, 5, 5, 3, 4, 6].map((sequence) => jobs.isAside({ sequence })),
    [false, false, false, true, true, false],
  );
});
