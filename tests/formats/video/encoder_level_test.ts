import assert from "node:assert/strict";
import { openH264Encoders } from "../../../formats/video/h264_encoder.ts";
import { testNeeding } from "../../support/needs.ts";

async function noticesOf(options) {
  const track = { codec: "h264", width: 32, height: 32, fps: 30, yuvEncoding: "rec709" };
  const notices = [];
  const given = { encoder: "libx264", level: "4.1", ...options };
  const { first } = await openH264Encoders(track, given, (text) => notices.push(text));
  await first.finish();
  return notices;
}

testNeeding(
  ["ffmpeg"],
  "the level that an encoder truly gives is read from its stream",
  async () => {
    assert.deepEqual(
      await noticesOf({ encoderOptions: [["level", "4.2"]] }),
      ["libx264 gives level 4.2, not 4.1"],
    );
    // Level 4.1 allows 50 Mbit/s, as does 4.2.
    assert.deepEqual(
      await noticesOf({ encoderOptions: [["bf", "0"]], bitsPerSecond: 51e6 }),
      ["Level 4.1 is too low for this size and rate; using 5"],
    );
  },
);
