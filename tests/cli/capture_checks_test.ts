// Options that are refused, or passed on, before any camera is touched.

import assert from "node:assert/strict";
import { labelOf, valuesForEachCamera } from "../../cli/capture/group_options.ts";
import { checkSyncOptions } from "../../cli/capture/sync_options.ts";
import { chooseFormat, encoderOptions, yuvEncodingFor } from "../../cli/commands/vid/format.ts";
import { PER_CAMERA } from "../../cli/options/parse.ts";

const USAGE = { kind: "usage" };

Deno.test("a repeated option is given once for all cameras, or once for each", () => {
  const camera = ["sim:", "sim:", "sim:"];
  const each = (scene, more) =>
    valuesForEachCamera({ scene: scene.at(-1), [PER_CAMERA]: { camera, scene }, ...more });
  assert.deepEqual(each(["a"]).map(({ scene }) => scene), ["a", "a", "a"]);
  assert.deepEqual(each(["a", "b", "c"]).map(({ scene }) => scene), ["a", "b", "c"]);
  assert.throws(() => each(["a", "b"]), /2 times for 3 cameras/);
  assert.equal(each(["a"], { output: "/dev/null", framerate: 5 }).length, 3);
  for (const more of [{ output: "same.jpg" }, { framerate: 0 }, { sync: "client" }]) {
    assert.throws(() => each(["a"], more), USAGE);
  }
  assert.deepEqual([[{}], [{}, {}]].map((cameras) => labelOf(0, { cameras })), ["", "Camera 0: "]);
});

Deno.test("only a server that waits for clients needs the status channel", () => {
  const waiting = { sync: "server", "sync-clients": 2 };
  checkSyncOptions({ ...waiting, "status-port": 10_001 });
  checkSyncOptions({ sync: "server", "status-port": 0 });
  assert.throws(() => checkSyncOptions({ ...waiting, "status-port": 0 }), USAGE);
});

Deno.test("vid takes a bit rate from 1000 up, and a bare format only for its own codec", async () => {
  const formatOf = async (values) => Object.values(await chooseFormat(values)).join(" ");
  assert.equal(await formatOf({ bitrate: 1000 }), "h264 bare");
  assert.equal(await formatOf({ bitrate: 0, "libav-format": "mkv" }), "h264 matroska");
  await assert.rejects(formatOf({ bitrate: 999 }), USAGE);
  assert.equal(await formatOf({ "libav-format": "rawvideo" }), "yuv420 bare");
  assert.equal(await formatOf({ codec: "mjpeg", "libav-format": "mjpeg" }), "mjpeg bare");
  assert.equal(await formatOf({ codec: "mjpeg", "libav-format": "mp4" }), "mjpeg mp4");
  await assert.rejects(formatOf({ codec: "h264", "libav-format": "mjpeg" }), USAGE);
});

Deno.test("under camtool's own name only MJPEG has full range, and a frame may have slices", () => {
  assert.deepEqual(
    ["mjpeg", "yuv420", "h264"].map((codec) => yuvEncodingFor({ codec })),
    ["jpeg", "video", "video"],
  );
  const { bitsPerSecond, hasOneSlice } = encoderOptions({ bitrate: 1234.6 });
  assert.deepEqual([bitsPerSecond, hasOneSlice], [1235, false]);
});
