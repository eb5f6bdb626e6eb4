// An ffmpeg that listens on loopback as an RTMP, RTSP or SRT server, and keeps what it is sent.

import assert from "node:assert/strict";
import { createSocket } from "node:dgram";

async function freePort(isUdp) {
  if (!isUdp) {
    using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    return listener.addr.port;
  }
  const socket = createSocket("udp4");
  await new Promise((resolve) => socket.bind(0, "127.0.0.1", resolve));
  const { port } = socket.address();
  await new Promise((resolve) => socket.close(resolve));
  return port;
}

/** A trial connection would use up the server's one client, so this reads the kernel's table. */
function isListening(port, isUdp) {
  const hex = port.toString(16).toUpperCase().padStart(4, "0");
  return Deno.readTextFileSync(`/proc/net/${isUdp ? "udp" : "tcp"}`)
    .includes(`0100007F:${hex} 00000000:0000 ${isUdp ? "07" : "0A"}`);
}

/** Copies the stream into the NUT file `path`, which keeps its times as they come. */
export async function listeningServer(scheme, path, { rest = "/live/cam", options = [] } = {}) {
  const isUdp = scheme === "srt";
  const port = await freePort(isUdp);
  const url = `${scheme}://127.0.0.1:${port}${isUdp && rest[0] === "/" ? "" : rest}`;
  const listens = { rtsp: ["-rtsp_flags", "listen"], srt: ["-mode", "listener"] }[scheme] ??
    ["-listen", "1"];
  const child = new Deno.Command("ffmpeg", {
    args: [
      ...["-nostdin", "-v", "error", ...listens, ...options, "-i", url],
      ...["-map", "0", "-c", "copy", "-flush_packets", "1", "-f", "nut", "-y", path],
    ],
    stdin: "null",
    stdout: "null",
    stderr: "piped",
  }).spawn();
  let hasEnded = false;
  const ended = new Response(child.stderr).text().then(async (stderr) => {
    await child.status;
    hasEnded = true;
    return stderr;
  });
  while (!isListening(port, isUdp)) {
    if (hasEnded) assert.fail(`the server ended: ${await ended}`);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  return {
    url,
    ended,
    kill: (signal) => child.kill(signal),
    async [Symbol.asyncDispose]() {
      if (!hasEnded) child.kill("SIGKILL");
      await ended;
    },
  };
}

/** The running processes that have this text on their command line and are called ffmpeg. */
export function ffmpegsWith(text) {
  return [...Deno.readDirSync("/proc")].filter(({ name }) => {
    try {
      const line = Deno.readTextFileSync(`/proc/${name}/cmdline`);
      return /^\d+$/.test(name) && /^[^\0]*ffmpeg\0/.test(line) && line.includes(text);
    } catch {
      return false;
    }
  }).map(({ name }) => Number(name));
}
