import assert from "node:assert/strict";
import { nameForCamera } from "../../../formats/file_name.ts";
import { parseServerAddress, shownName, withoutSecrets } from "../../../formats/video/addresses.ts";
import { resolvePipeName } from "../../../formats/video/pipes.ts";

Deno.test("an address is shown without its login, path or settings", () => {
  for (
    const [name, shown] of [
      ["clip.avi", "clip.avi"],
      ["tcp://pi:8554", "tcp://pi:8554"],
      ["rtmp://a.example/live/KEY", "rtmp://a.example/..."],
      ["rtsp://me:p@ss@[::1]:8554/cam", "rtsp://[::1]:8554/..."],
      ["srt://pi:9000?streamid=#!::r=KEY", "srt://pi:9000/..."],
      ["rtsp://me:123/456@pi/cam", "rtsp://..."],
      ["rtsp://me:p?ss@pi/cam", "rtsp://..."],
    ]
  ) assert.equal(shownName(name), shown);
});

Deno.test("what ffmpeg or a server says loses every secret part of the address", () => {
  const url = "rtmp://me:p%26ss@pi/app/abc-123?token=t0k";
  assert.equal(withoutSecrets(`${url}: I/O error`, url), "rtmp://pi/...: I/O error");
  assert.equal(
    withoutSecrets("Server error: abc-123 with t0k, p&ss or p%26ss has no name", url),
    "Server error: ... with ..., ... or ... has no name",
  );
});

Deno.test("an address that ffmpeg could misread is refused, without being repeated", () => {
  for (
    const [name, message] of [
      ["rtmp://pi/app/SECRET live=1", /has a space/],
      ["rtmp://-i/SECRET", /is not rtmp:\/\/HOST/],
      ["rtsp://pi:70000/SECRET", /is not rtsp:\/\/HOST/],
      ["srt://pi?streamid=SECRET", /is not srt:\/\/HOST:PORT/],
      ["srt://pi:1?streamid=SECRET&latncy=1", /unknown setting latncy/],
      ["srt://pi:1?passphrase=SECRET", /10 to 79 characters/],
      ["srt://pi:1?mode=listener&streamid=SECRET", /mode=caller/],
    ]
  ) {
    assert.throws(
      () => parseServerAddress(name),
      (error) => message.test(error.message) && !error.message.includes("SECRET"),
      name,
    );
  }
  assert.equal(parseServerAddress("RTMPS://pi/A").url, "rtmps://pi/A");
});

Deno.test("a camera's number goes into an address, and its escapes stay", () => {
  assert.equal(nameForCamera("rtsp://me:%c3%a9@pi/cam%c", 1), "rtsp://me:%c3%a9@pi/cam1");
  assert.equal(nameForCamera("cam%c3.mp4", 1), "cam13.mp4");
});

Deno.test("pipe: is standard output, and the runtime's own descriptors are not outputs", () => {
  assert.deepEqual(["pipe:", "pipe:1", "pipe:1.avi"].map(resolvePipeName), [
    "-",
    "-",
    "pipe:1.avi",
  ]);
  using _own = Deno.openSync("/dev/null", { write: true });
  for (const { name } of Deno.readDirSync("/proc/self/fd")) {
    let target;
    try {
      target = Deno.readLinkSync(`/proc/self/fd/${name}`);
    } catch {
      continue;
    }
    if (target === "/dev/null" && Number(name) > 2) {
      assert.throws(() => resolvePipeName(`pipe:${name}`), /not a descriptor/);
    }
  }
  assert.throws(() => resolvePipeName("pipe:0"), /not a descriptor/);
  assert.throws(() => resolvePipeName("pipe:999"), /not a descriptor/);
});
