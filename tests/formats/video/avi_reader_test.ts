import assert from "node:assert/strict";
import { aviPackets } from "../../../formats/video/avi_reader.ts";

Deno.test("an AVI's packets come as soon as they are whole, and empty ones only count time", async () => {
  const bytes = new TextEncoder().encode([
    "RIFF\0\0\0\0AVI LIST\0\0\0\0movi",
    // A chunk of odd length is padded.
    "00dc\x03\0\0\0abc\0",
    "JUNK\x02\0\0\0..",
    "00dc\0\0\0\0",
    "00dc\x02\0\0\0de",
  ].join(""));
  for (const [step, ends] of [[1, [36, 64]], [5, [40, 65]], [64, [64, 64]]]) {
    let sent = 0;
    const pieces = async function* () {
      while (sent < bytes.length) yield bytes.subarray(sent, sent += step);
    };
    const packets = [];
    for await (const { data, tick } of aviPackets(pieces())) {
      packets.push([new TextDecoder().decode(data), tick, sent]);
    }
    assert.deepEqual(packets, [["abc", 0, ends[0]], ["de", 2, ends[1]]]);
  }
});
