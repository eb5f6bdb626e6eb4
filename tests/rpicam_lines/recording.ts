// Runs a line of rpicam-vid with whatever must be at the other end of its output.

import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { assertNear } from "../support/cli.ts";
import { assertExposed, assertTone, inspect, pixels, receiveUdp, startSound } from "./consumers.ts";
import { sleep } from "./session.ts";

export const FFMPEG = "ffmpeg -v error -nostdin -probesize 200000 -analyzeduration 500000";
/** Enough to show that a stream goes on, even on a machine that drops most frames. */
const LEAST_FRAMES = 5;

/** Gives the path of what the other end has received, and for UDP the sizes of the datagrams. */
export async function record(session) {
  const { command, output, timeoutMs } = session.line;
  if (session.line.has("--libav-audio")) await startSound(session);
  const [, protocol, rest] = /(\w+):\/\/127\.0\.0\.1:\d+([\w/]*)/.exec(command) ?? [];
  const address = `${protocol}://127.0.0.1:${session.port}${rest}`;
  const path = protocol ? session.aside("received") : session.path(output);
  if (protocol === "udp") {
    using receiver = await receiveUdp(session.port, path);
    session.start();
    await session.stopAfterData(path);
    await sleep(200);
    return { path, sizes: receiver.sizes };
  }
  if (!protocol) {
    if (timeoutMs) await session.complete();
    else {
      session.start();
      await session.stopAfterData(path);
    }
    return { path };
  }
  let reader;
  if (protocol === "tcp") {
    await session.untilListening(session.start());
    // This copies the bytes as they are, so that their format can be judged.
    reader = session.spawn(
      `${FFMPEG} -f data -i ${address} -map 0 -c copy -flush_packets 1 -f data ${path}`,
    );
  } else {
    const listen = protocol === "rtsp" ? "-rtsp_flags listen" : "-listen 1";
    reader = session.spawn(
      `${FFMPEG} ${listen} -i ${address} -c copy -flush_packets 1 -f nut ${path}`,
    );
    await session.untilListening(reader);
    session.start();
  }
  await session.stopAfterData(path);
  await reader.ends();
  return { path };
}

/** Every frame that was written must have arrived, and a line with an end must have run to it. */
export function assertCount({ line, counts }, frames) {
  assert.ok(frames >= (line.timeoutMs === 1 ? 1 : LEAST_FRAMES), `only ${frames} frames`);
  if (!counts) return assert.equal(line.option("-v"), "0", "there is no closing count");
  // Here the line's own ffmpeg sends seconds of video at once by UDP, which may lose some.
  if (line.command.includes("-f rtsp")) return assert.ok(frames > counts.written / 2);
  assert.equal(frames, counts.written, "the number of frames");
  if (line.timeoutMs && !line.has("--circular")) {
    const due = line.fps * line.timeoutMs / 1000;
    assertNear(frames + counts.dropped, due, 2 + due / 200, "the frames written and dropped");
  }
}

/** `expected` has ffprobe's names and values. */
export async function assertVideo(session, path, expected, input = []) {
  const video = await inspect(path, ...input);
  const [width, height] = session.line.size;
  for (const [name, value] of Object.entries({ width, height, ...expected })) {
    assert.equal(video[name], value, `${name} is ${video[name]}, not ${value}`);
  }
  assertCount(session, video.frames);
  if (!session.line.has("--shutter")) assertExposed(await pixels(path, "gray", { input }));
  if (session.line.has("--libav-audio")) {
    assert.equal(video.sound?.codec_name, session.line.has("libopus") ? "opus" : "aac");
    await assertTone(path, (video.frames + session.counts.dropped) / session.line.fps);
  }
  return video;
}

/** For a line whose standard output goes to `consumer`, which writes the file that it is given. */
export async function recordThrough(session, consumer) {
  const [path, log] = [session.aside("consumed"), session.aside("consumer.log")];
  session.start(`{ ${consumer(path)} || echo failed >&2; } 2>${log}`);
  await session.stopAfterData(path);
  assert.equal(statSync(log).size, 0, Deno.readTextFileSync(log));
  return path;
}
