import assert from "node:assert/strict";
import {
  destinationOf,
  frameRate,
  streamValuesForEachCamera,
} from "../../cli/capture/recording_run.ts";
import { PER_CAMERA } from "../../cli/options/parse.ts";
import { setVerbosity } from "../../cli/terminal/messages.ts";

setVerbosity(0);

Deno.test("a recording runs at 30 fps, unless a rate is given or the exposure needs longer", () => {
  const rates = [{}, { shutter: 33_333 }, { shutter: 33_334 }, { shutter: 1e6, framerate: 50 }];
  assert.deepEqual(rates.map(frameRate), [30, 30, 0, 50]);
  const others = [{}, { sync: "client" }, { [PER_CAMERA]: { camera: ["0", "1"] } }];
  assert.deepEqual(others.map((more) => frameRate({ "max-shutter": 1e6, ...more })), [0, 30, 30]);
});

Deno.test("--circular counts mebibytes, and a --segment of 0 is none", () => {
  const { circularBytes, segmentUs } = destinationOf({ circular: 3, segment: 0 });
  assert.deepEqual([circularBytes, segmentUs], [3_145_728, undefined]);
});

Deno.test("segments need a changing name and no circular buffer, and a pause a way out", () => {
  const check = (values) => streamValuesForEachCamera({ output: "clip%d.h264", ...values });
  for (const several of [{ segment: 1e6 }, { split: true }]) {
    check(several);
    check({ ...several, output: "clip-%Y%m%d-%H%M%S.h264" });
    assert.throws(() => check({ ...several, output: "clip.h264" }), /needs a counter/);
    assert.throws(() => check({ ...several, circular: 4 }), /--circular cannot/);
  }
  check({ circular: 4, output: "clip.h264" });
  for (const way of ["keypress", "signal"]) check({ initial: "pause", [way]: true });
  assert.throws(() => check({ initial: "pause" }), /nothing could start it/);
});
