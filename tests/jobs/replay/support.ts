import { openCamera } from "../../../camera/open_camera.ts";
import { FrameLog } from "../../../jobs/recorder/frame_log.ts";
import { soloRig } from "../../../camera/rig.ts";
import { recordFrames } from "../../../jobs/recorder/recorder.ts";
import { RecordingWriter } from "../../../jobs/raw/recording_writer.ts";
import { Replay } from "../../../jobs/replay/replay.ts";
import { openTrace } from "../../../jobs/replay/trace.ts";
import { describeFrame } from "../../../jobs/replay/trace_output.ts";
import { uncalibratedTuning } from "../../../tuning/load/builtin.ts";

export async function replayTrace(path, options) {
  const run = await openTrace(path, options);
  return Array.fromAsync(run.frames(), ({ result, previous }) => describeFrame(result, previous));
}

/** Writes a tuning with lux, a temperature curve and shading. `edit` gets its blocks by name. */
export function writeTuning(path, target = "pisp", edit = () => {}) {
  const blocks = Object.assign({}, ...JSON.parse(uncalibratedTuning({}).text).algorithms);
  const [columns, rows] = target === "pisp" ? [32, 32] : [16, 12];
  const bowl = (depth) =>
    Array.from({ length: columns * rows }, (_, cell) => {
      const [x, y] = [(cell % columns + 0.5) / columns, (Math.floor(cell / columns) + 0.5) / rows];
      return 1 + depth * ((x - 0.5) ** 2 + (y - 0.5) ** 2);
    });
  blocks["rpi.awb"] = {
    ct_curve: [2500, 0.95, 0.3, 4000, 0.65, 0.5, 5500, 0.52, 0.65, 8000, 0.43, 0.8],
    priors: [{ lux: 0, prior: [2000, 1, 13000, 0] }, { lux: 2000, prior: [2000, 0, 13000, 1] }],
    modes: { auto: { lo: 2500, hi: 8000 }, daylight: { lo: 5500, hi: 6500 } },
    min_pixels: 1,
  };
  blocks["rpi.alsc"] = {
    calibrations_Cr: [{ ct: 4000, table: bowl(0.2) }],
    calibrations_Cb: [{ ct: 4000, table: bowl(0.1) }],
    luminance_lut: bowl(1),
    min_count: 1,
  };
  if (target === "bcm2835") {
    for (const channel of blocks["rpi.agc"].channels) {
      channel.metering_modes = {
        "centre-weighted": { weights: [3, 3, 3, 2, 2, 2, 2, 1, 1, 1, 1, 0, 0, 0, 0] },
        spot: { weights: [2, 1, 1, ...Array(12).fill(0)] },
      };
    }
  }
  const { "rpi.black_level": black, ...rest } = blocks;
  const lux = {
    reference_shutter_speed: 10_000,
    reference_gain: 1,
    reference_Y: 10_000,
    reference_lux: 1000,
  };
  const all = { "rpi.black_level": black, "rpi.lux": lux, ...rest };
  edit(all);
  const algorithms = Object.entries(all).map(([name, block]) => ({ [name]: block }));
  Deno.writeTextFileSync(path, JSON.stringify({ version: 2, target, algorithms }, null, 1));
  return path;
}

export function summarise({ sequence, report, result }) {
  const { results, ispParams, metadata, sensorRequest, lensCode } = result;
  const { exposureUs, analogueGain } = report;
  return {
    sequence,
    exposureUs,
    analogueGain,
    results,
    ispParams,
    metadata,
    sensorRequest,
    lensCode,
  };
}

/** Records the simulator as `raw` does, and gives the live results of each saved frame. */
export async function recordLive(folder, settings, options) {
  const { frames, controls, later = {}, pauses = [], ...cameraOptions } = options;
  const name = `sim:width=160,height=120,paced=0,${settings}`;
  await using camera = await openCamera({ camera: name, ...cameraOptions });
  await camera.configure({ pictures: [], mode: camera.info.sensorSize, fps: 30, controls });
  const writer = await RecordingWriter.open(folder, camera, false, new FrameLog({}));
  const live = [];
  let isPaused = false;
  const { failure } = await recordFrames(soloRig(camera), [writer], {
    frameLimit: frames,
    stop: new AbortController().signal,
    isPaused: () => isPaused,
    onDrop() {},
    onFrame({ source: { sequence, report }, analysis: { raw: { result } } }) {
      isPaused = pauses.some(([from, to]) => sequence >= from && sequence < to);
      if (!isPaused) live.push(summarise({ sequence, report, result }));
      if (later[sequence]) camera.setControls(later[sequence]);
    },
  });
  if (failure) throw failure;
  return live;
}

export async function replayed(input, { controls, ...options } = {}) {
  const missing = [];
  const onMissing = (text) => missing.push(text);
  await using replay = await Replay.open(input, { onNotice() {}, onMissing, ...options });
  await replay.start({ pictures: [], controls });
  const all = await Array.fromAsync(replay.frames());
  const findings = replay.findings().map(({ text }) => text).join("\n");
  return { all, frames: all.map(summarise), missing: missing.join("\n"), findings };
}
