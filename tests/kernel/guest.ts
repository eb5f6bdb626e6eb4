// Runs inside QEMU: drives the real command line against vivid and vimc, and leaves what happened
// in /out for kernel_test.ts to judge.

import { join } from "node:path";
import { writeControls } from "../../sources/v4l2/controls.ts";
import { listV4l2Cameras } from "../../sources/v4l2/discover.ts";
import { sleep } from "../../common/sleep.ts";
import { Device } from "../../ffi/device.ts";
import { loadDeviceSystem } from "../../ffi/device_system.ts";
import { STILLS } from "./stills.ts";

const MAIN = join(import.meta.dirname, "../../cli/main.ts");
const VIVID = {
  text: 1,
  dropPercent: 64,
  disconnect: 65,
  damage: 66,
  refuseStart: 69,
  failQueue: 70,
};
const NO_TEXT = 2;
const DEADLINE_MS = 300_000;

const system = await loadDeviceSystem();
const results = {};

function setVivid(path, control, value = 1) {
  using device = new Device(system, path);
  writeControls(device, [[0xf0f000 + VIVID[control], value]]);
}

/** Starts camtool. Its result is kept under `name` once `finished` resolves. */
function start(name, commandLine, options = {}) {
  const startedMs = performance.now();
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--cached-only", MAIN, ...commandLine.split(" ")],
    ...{ cwd: "/out", stdin: "null", stdout: "piped", stderr: "piped" },
    signal: AbortSignal.timeout(DEADLINE_MS),
    ...options,
  }).spawn();
  const result = results[name] = { commandLine, stdout: "", stderr: "" };
  const collect = async (stream) => {
    for await (const text of child[stream].pipeThrough(new TextDecoderStream())) {
      result[stream] += text;
    }
  };
  const finished = Promise.all([child.status, collect("stdout"), collect("stderr")]).then(
    ([status]) => {
      Object.assign(result, { code: status.code, seconds: (performance.now() - startedMs) / 1000 });
      Deno.writeTextFileSync("/out/results.json", JSON.stringify(results));
      return result;
    },
  );
  const until = async (condition) => {
    while (result.code === undefined && !condition(result)) await sleep(100);
  };
  /** Waits until a file with a line for each frame has grown by `count` lines. */
  const moreFrames = (path, count) => {
    const lines = () => (system.readText(path) ?? "").split("\n").length;
    const wanted = lines() + count;
    return until(() => lines() >= wanted);
  };
  return { finished, until, moreFrames, child };
}

const camtool = (...args) => start(...args).finished;

const cameras = JSON.parse((await camtool("list", "list -v --json")).stdout);
const pathOf = (name) => cameras.find(({ id }) => id.endsWith(name)).devicePaths.at(-1);
const [single, multi] = ["vivid-000", "vivid-001"].map(pathOf);
for (const name of ["vivid-000", "vivid-001", "vivid-002"]) setVivid(pathOf(name), "text", NO_TEXT);

for (const [index, { camera, mode, options = "" }] of STILLS.entries()) {
  const [width, height] = mode.split(":")[1].split("x");
  const gains = /^S/.test(mode) ? " --awbgains 1,1 --preset fast" : "";
  await camtool(
    `still${index}`,
    `still --camera ${
      pathOf(camera)
    } --mode ${mode} -e rgb -o ${index}.rgb --width ${width} --height ${height}${gains}${options}`,
  );
}

// vivid offers grey formats beside its colour ones.
await camtool(
  "anyMode",
  `still --camera ${single} -e rgb -o any.rgb --width 640 --height 360 --awbgains 1,1 --preset fast`,
);

await camtool("forbidden", "still -o /tmp/forbidden.jpg", { uid: 65534, gid: 65534, cwd: "/tmp" });

{
  // The very call with which libcamera claims a camera.
  const { lockf } =
    Deno.dlopen("libc.so.6", { lockf: { parameters: ["i32", "i32", "i64"], result: "i32" } })
      .symbols;
  const F_TLOCK = 2;
  using media = new Device(system, cameras[0].devicePaths[0]);
  lockf(media.fd, F_TLOCK, 0n);
  await camtool("locked", "still --camera 0 -o locked.jpg");
}

setVivid(single, "refuseStart");
await camtool("refused", `still --camera ${single} --mode YUYV:320x180 -o refused.jpg`);

const SMALL = "--width 320 --height 180 -t 0";
{
  const outputs = "--codec mjpeg -o clean.mkv --metadata clean.jsonl --metadata-format jsonl";
  const vid = start(
    "vid",
    `vid --camera ${single} --mode SRGGB8:320x180 --awbgains 1,1 --preset fast --framerate 1 ${SMALL} ${outputs}`,
  );
  await vid.moreFrames("/out/clean.jsonl", 2);
  await camtool("busy", `still --camera ${single} -o busy.jpg`);
  const listed = await listV4l2Cameras({ onNotice() {} });
  results.listBusy = listed.map(({ info }) => info.modes.length);
  await vid.moreFrames("/out/clean.jsonl", 2);
  vid.child.kill("SIGINT");
  await vid.finished;
}
{
  const outputs = "--codec mjpeg -o faults.mkv --metadata faults.jsonl --metadata-format jsonl";
  const vid = start(
    "faults",
    `vid --camera ${multi} --mode YUYV:320x180 --framerate 5 ${SMALL} ${outputs}`,
  );
  const moreFrames = (count) => vid.moreFrames("/out/faults.jsonl", count);
  await moreFrames(3);
  setVivid(multi, "damage");
  await vid.until(({ stderr }) => /driver/.test(stderr));
  setVivid(multi, "dropPercent", 50);
  await vid.until(({ stderr }) => stderr.match(/driver/g).length >= 5);
  setVivid(multi, "dropPercent", 0);
  await moreFrames(4);
  setVivid(multi, "failQueue");
  await vid.until(({ stderr }) => /Restarting/.test(stderr));
  await moreFrames(4);
  setVivid(multi, "disconnect");
  await vid.finished;
}
{
  const raw = start(
    "raw",
    `raw --camera ${single} --mode SGBRG12:320x180 --framerate 5 -t 0 -o recording`,
  );
  await raw.moreFrames("/out/recording/frames.jsonl", 4);
  setVivid(single, "dropPercent", 100);
  await raw.finished;
}
