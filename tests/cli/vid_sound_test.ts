// Sound from a real PulseAudio server, which each test starts for itself.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { median } from "../../bench/report.ts";
import { flashAndTone } from "../../bench/sound/flash_and_tone.ts";
import { play } from "../../bench/sound/playback.ts";
import { pulseServer, RATE_HZ, speaker, tone, until } from "../../bench/sound/pulse_server.ts";
import { sleep } from "../../common/sleep.ts";
import { assertNear, launch, names, refuse, succeed, TINY } from "../support/cli.ts";
import { ROOT, run, scratchFolder, testNeeding } from "../support/needs.ts";
import { writtenCount } from "../support/video.ts";

const NEEDS = ["ffmpeg", "pulseaudio", "pacat", "setpriv"];
const CAMERA = "sim:width=160,height=120";
const VID = `vid --camera ${CAMERA} --width 160 --height 120 --framerate 15 --libav-audio`;
const LIVE = `${VID} -t 0 --info-text tick`;

/** A folder, and a server whose microphone hears a steady tone. */
async function room() {
  const stack = new AsyncDisposableStack();
  const scratch = stack.use(scratchFolder());
  const server = stack.use(await pulseServer(scratch.folder));
  const second = tone(RATE_HZ);
  const hum = () => {
    const player = stack.use(speaker(server, 100));
    for (let count = 0; count < 120; count++) player.play(second);
  };
  hum();
  const { folder, path } = scratch;
  return {
    folder,
    path,
    server,
    env: server.env,
    hum,
    [Symbol.asyncDispose]: () => stack.disposeAsync(),
  };
}

function loudShare(samples) {
  return samples.filter((value) => Math.abs(value) > 4000).length / samples.length;
}

function assertHasTone({ samples, timesMs, soundEndMs }) {
  assert.ok(loudShare(samples) > 0.3, `${loudShare(samples)} of the sound is loud`);
  assertNear(soundEndMs, timesMs.at(-1) + 67, 100, "the sound's end");
}

function childrenOf(pid) {
  return Deno.readTextFileSync(`/proc/${pid}/task/${pid}/children`).trim().split(" ").map(Number);
}

function commandOf(pid) {
  return existsSync(`/proc/${pid}`) ? Deno.readTextFileSync(`/proc/${pid}/cmdline`) : "";
}

testNeeding(NEEDS, "a tone stays with the light through a pause and a segment", async () => {
  using scratch = scratchFolder();
  const { offsetsMs } = await flashAndTone(scratch.folder, "mp4", 10);
  assert.ok(offsetsMs.length > 1 && offsetsMs.flat().length > 2, JSON.stringify(offsetsMs));
  // On a loaded machine, the player itself is sometimes late.
  assertNear(median(offsetsMs.flat().map(Math.abs)), 0, 40, JSON.stringify(offsetsMs));
});

testNeeding(
  NEEDS,
  "ALSA is heard, with the codec, channels and rate that were asked for",
  async () => {
    await using place = await room();
    const options =
      "--audio-source alsa --audio-device room --audio-codec mp2 --audio-channels 1 " +
      "--audio-samplerate 32000 --audio-bitrate 96kbps --av-sync=-20ms";
    await succeed(place.folder, `${VID} -t 1500 ${options} -o v.ts`, place);
    assertHasTone(await play(place.path("v.ts")));
    const { stderr } = await run("ffmpeg", ["-i", place.path("v.ts")]);
    assert.match(stderr, /Audio: mp2.*32000 Hz, mono.* 96 kb\/s/);
  },
);

testNeeding(NEEDS, "ffmpeg's containers get sound in a codec that fits", async () => {
  await using place = await room();
  for (const [name, codec] of [["v.avi", "aac"], ["v.webm", "opus"]]) {
    await succeed(place.folder, `${VID} -t 1500 -o ${name}`, place);
    const playback = await play(place.path(name));
    assertHasTone(playback);
    assert.equal(playback.soundCodec, codec);
  }
});

testNeeding(
  NEEDS,
  "the video outlasts a lost microphone, which is used again when it is back",
  async () => {
    await using place = await room();
    const program = launch(place.folder, `${LIVE} -o v.mkv`, place);
    await program.seen("tick", 15);
    await place.server.stop();
    await program.seen("The microphone is lost");
    await program.seenMore("tick", 8);
    await place.server.start();
    place.hum();
    await program.seen("The microphone is back");
    await program.seenMore("tick", 30);
    program.kill("SIGINT");
    const { code, stderr } = await program.ended();
    const playback = await play(place.path("v.mkv"));
    assert.deepEqual([code, playback.timesMs.length], [0, writtenCount(stderr)]);
    assert.ok(playback.toneStartsMs.some((timeMs) => timeMs > 1500), "the tone comes back");
    assertNear(playback.soundEndMs, playback.timesMs.at(-1) + 67, 100);
  },
);

testNeeding(
  NEEDS,
  "killed while its microphone is stalled, it leaves a file with sound and no ffmpeg",
  async () => {
    await using place = await room();
    const program = launch(place.folder, `${LIVE} -o v.mp4`, place);
    await program.seen("tick", 30);
    place.server.signal("SIGSTOP");
    await program.seen("it has stalled");
    const lengthBytes = Deno.statSync(place.path("v.mp4")).size;
    await until(() => Deno.statSync(place.path("v.mp4")).size > lengthBytes, "more video");
    const children = childrenOf(program.pid);
    assert.ok(children.length >= 2);
    program.kill("SIGKILL");
    await program.ended();
    await until(() => !children.some(commandOf), "every ffmpeg to end");
    assert.ok(loudShare((await play(place.path("v.mp4"))).samples) > 0.1);
  },
);

testNeeding(
  NEEDS,
  "sound outlasts a stall of camtool's, and the video outlasts the sound encoder",
  async () => {
    await using place = await room();
    const program = launch(place.folder, `${LIVE} -o v.mp4`, place);
    await program.seen("tick", 10);
    program.kill("SIGSTOP");
    await sleep(2500);
    program.kill("SIGCONT");
    await program.seenMore("tick", 30);
    Deno.kill(childrenOf(program.pid).find((pid) => commandOf(pid).includes("aac")), "SIGKILL");
    await program.seen("The sound encoder stopped");
    await program.seenMore("tick", 10);
    program.kill("SIGINT");
    const { code, stderr } = await program.ended();
    const { timesMs, samples } = await play(place.path("v.mp4"));
    // The tone is loud for 83% of its time.
    assert.ok(
      samples.length > 24_000 && loudShare(samples) > 0.65,
      `${loudShare(samples)} is loud`,
    );
    assert.deepEqual([code, timesMs.length], [0, writtenCount(stderr)]);
  },
);

testNeeding(NEEDS, "a source that gives 2 s at a time is heard, beside a V4L2 camera", async () => {
  using scratch = scratchFolder();
  await using server = await pulseServer(scratch.folder);
  await run("pactl", ["load-module", "module-sine-source", "source_name=slow"], {
    env: server.env,
  });
  const CAMTOOL_DEVICE_MODEL = `${ROOT}/tests/models/boards.ts?board=pi4&sensors=imx296`;
  const line =
    "vid --width 160 --height 120 --framerate 15 -t 3s --libav-audio --audio-device slow -o v.mkv";
  await succeed(scratch.folder, line, { env: { ...server.env, CAMTOOL_DEVICE_MODEL } });
  const share = loudShare((await play(scratch.path("v.mkv"))).samples);
  assert.ok(share > 0.6, `${share} of the sound is loud`);
});

testNeeding(NEEDS, "sound that cannot be had is refused, and nothing is written", async () => {
  await using place = await room();
  for (
    const [line, status, message] of [
      [`${VID} -o v.h264`, 2, /bare video stream cannot carry sound/],
      [`${VID} -o v.ts --audio-codec flac`, 2, /mpegts cannot carry 2-channel flac. It takes aac/],
      [`${VID} -o v.mp4 --audio-codec nonsense`, 2, /Unknown encoder 'nonsense'/],
      [`${VID} -o v.mp4 --audio-codec=-version`, 2, /--audio-codec takes a name/],
      [`${VID} -o v.mp4 --audio-device=-version`, 3, /Cannot open the pulse microphone "-version"/],
      [`${VID} -o v.mp4 --av-sync 11s`, 2, /at most 10 s/],
      [`vid --camera ${TINY} --libav-audio -o v.mp4`, 2, /needs a live camera/],
    ]
  ) await refuse(place.folder, line, status, message, place);
  assert.deepEqual(names(place.folder).filter((name) => name.startsWith("v.")), []);
});

testNeeding(NEEDS, "the library records sound, and lets its program end", async () => {
  await using place = await room();
  const program = `
    import { openCamera } from "${ROOT}/mod.ts";
    await using camera = await openCamera({ camera: "${CAMERA}" });
    await camera.start({ fps: 15 });
    await camera.record("no.mp4", { sound: { channels: 0 } }).catch((e) => console.log(e.message));
    await (await camera.record("v.mkv", { durationMs: 1500, sound: { codec: "flac" } })).finished;`;
  const args = ["eval", "--config", `${ROOT}/deno.json`, program];
  const { code, stdout, stderr } = await run(Deno.execPath(), args, {
    cwd: place.folder,
    env: place.env,
  });
  assert.equal(code, 0, stderr);
  assert.match(stdout, /sound.channels is 0/);
  assertHasTone(await play(place.path("v.mkv")));
});

testNeeding(
  NEEDS,
  "clips have the sound without any -o, where their container takes it",
  async () => {
    await using here = await room();
    const camera = launch(here.folder, `${LIVE} -k --clip-before 1s --clip-after 1s`, here);
    await camera.seen("tick", 35);
    await camera.type("clip a.mp4\nclip a.ts\nclip a.h264\n");
    await camera.seenMore("tick", 30);
    await camera.type("x\n");
    const { code, stderr } = await camera.ended();
    assert.equal(code, 0, stderr);
    assert.match(stderr, /a.h264 gets no sound/);
    for (const name of ["a.mp4", "a.ts"]) assertHasTone(await play(here.path(name)));
  },
);
