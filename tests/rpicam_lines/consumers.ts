// The other programs that judge what a line has made.

import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { appendFileSync, existsSync } from "node:fs";
import { assertNear } from "../support/cli.ts";
import { run } from "../support/needs.ts";

const TONE_HZ = 440;
/** The simulator's scene comes out near 115, and a frame from before exposure settles near 10. */
const NORMAL_LEVELS = [70, 170];

export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

export async function tool(program, ...args) {
  const result = await run(program, args, { timeoutMs: 600_000 });
  assert.equal(result.code, 0, `${program}: ${result.stderr}`);
  return result;
}

/** Decodes every frame, and fails on any complaint. */
export async function inspect(path, ...input) {
  const { stdout, stderr } = await tool(
    ...["ffprobe", "-v", "error", "-count_frames", "-show_streams", "-show_format", "-of", "json"],
    ...[...input, `file:${path}`],
  );
  assert.equal(stderr, "", "ffprobe complained");
  const { streams, format } = JSON.parse(stdout);
  const [video, sound] = ["video", "audio"]
    .map((type) => streams.find(({ codec_type }) => codec_type === type));
  return { ...video, format: format.format_name, frames: Number(video.nb_read_frames), sound };
}

/** The first picture's samples, after a filter. */
export async function pixels(path, format = "gray", { input = [], filter = "null" } = {}) {
  const output = ["-frames:v", "1", "-vf", filter, "-pix_fmt", format, "-f", "rawvideo", "-"];
  return (await tool("ffmpeg", "-v", "error", ...input, "-i", `file:${path}`, ...output)).bytes;
}

export async function meanColour(path, input) {
  return [...await pixels(path, "rgb24", { input, filter: "format=rgb24,scale=1:1:flags=area" })];
}

export function assertExposed(levels) {
  const level = mean(levels);
  assert.ok(level > NORMAL_LEVELS[0] && level < NORMAL_LEVELS[1], `the mean level is ${level}`);
}

export async function exif(path) {
  return JSON.parse((await tool("exiftool", "-json", "-n", path)).stdout)[0];
}

export async function assertDng(path, [width, height]) {
  const tags = await exif(path);
  assert.deepEqual([tags.FileType, tags.Warning], ["DNG", undefined]);
  const { stdout } = await tool("dcraw_emu", "-Z", "-", path);
  assert.match(stdout.slice(0, 20), new RegExp(`^P6\\s${width} ${height}\\s`));
}

/** A PulseAudio server whose microphone hears a tone. ALSA's `plughw` leads to it too. */
export async function startSound(session) {
  const [socket, alsa] = [session.aside("pulse"), session.aside("alsa.conf")];
  Deno.writeTextFileSync(
    alsa,
    "pcm.plughw { @args [ CARD DEV ] @args.CARD.type string @args.DEV.type integer type pulse }\n",
  );
  const noBus = `unix:path=${session.aside("no-bus")}`;
  Object.assign(session.env, {
    ...{ PULSE_SERVER: `unix:${socket}`, PULSE_COOKIE: session.aside("cookie") },
    ...{ DBUS_SESSION_BUS_ADDRESS: noBus, DBUS_SYSTEM_BUS_ADDRESS: noBus },
    ALSA_CONFIG_PATH: alsa,
  });
  const server = session.spawn(
    `HOME='${session.aside("")}' PULSE_RUNTIME_PATH='${session.aside("run")}' ` +
      "pulseaudio -n --exit-idle-time=-1 --use-pid-file=no --realtime=no " +
      `-L 'module-null-sink norewinds=1' -L 'module-sine frequency=${TONE_HZ}' ` +
      `-L 'module-native-protocol-unix auth-anonymous=1 socket=${socket}'`,
  );
  await server.until(() => existsSync(socket), "PulseAudio");
}

/** Counts the tone's cycles, which silence or noise would not give. */
export async function assertTone(path, seconds) {
  const output = ["-vn", "-ac", "1", "-ar", "8000", "-f", "s16le", "-"];
  const { bytes } = await tool("ffmpeg", "-v", "error", "-i", path, ...output);
  const samples = new Int16Array(bytes.slice().buffer);
  let [cycles, isHigh] = [0, false];
  for (const sample of samples) {
    if (Math.abs(sample) < 2000) continue;
    if (sample > 0 && !isHigh) cycles++;
    isHigh = sample > 0;
  }
  assertNear(cycles / TONE_HZ, seconds, 0.25 * seconds, "the tone's length in seconds");
}

/** Appends each datagram to a file. */
export async function receiveUdp(port, path) {
  const socket = createSocket("udp4");
  const sizes = [];
  socket.on("message", (bytes) => {
    sizes.push(bytes.length);
    appendFileSync(path, bytes);
  });
  await new Promise((resolve) => socket.bind(port, "127.0.0.1", resolve));
  socket.setRecvBufferSize(2 ** 22);
  return { sizes, [Symbol.dispose]: () => socket.close() };
}
