/** The measurements that need only timestamps: the frame time at two lengths, and blanking's delay. */

import type { SensorBeliefs } from "../../sources/script.ts";
import { fitDelay } from "./delay_fit.ts";
import { brightnessResponses, intervalResponses, tryDelay } from "./delay_trial.ts";
import { LEAST_EFFECT, type Lighting } from "./measure_picture.ts";
import type { Measurement } from "./measurement.ts";
import { vblankFor } from "./metering.ts";
import type { ScriptedStream, TestedCamera } from "./scripted_stream.ts";
import { frameTimeUs, type TimedFrame } from "./stream_log.ts";
import { Spoiled } from "./troubles.ts";

const LEAST_TIMED_FRAMES = 16;
/** How much longer the second frame length is, if the driver allows, and at the least. */
const LENGTHENING = { wanted: 1.4, least: 1.15 };
/** A camera that paces itself may take a few frames to find its rate. */
const SELF_PACED = { skippedFrames: 3, leastFrames: 4, mostFrames: 24, longestUs: 800_000 };

/** `lighting` is absent where the scene is unfit. The stream's frames must all be of one length. */
export async function measureTiming(
  stream: ScriptedStream,
  beliefs: SensorBeliefs,
  lighting: Lighting | undefined,
  found: Measurement,
): Promise<void> {
  const { log } = stream;
  const { height } = beliefs.timing;
  while (log.frames.length < LEAST_TIMED_FRAMES) await stream.next();
  const frame = { lines: height + log.first.vblankLines, timeUs: frameTimeUs(log.frames) };
  found.frame = frame;
  const vblankLines = vblankFor(beliefs, LENGTHENING.wanted * frame.lines);
  const lines = height + vblankLines;
  if (lines < LENGTHENING.least * frame.lines) {
    found.longFrame = null;
    return;
  }
  const firstIndex = log.frames.length - 1;
  const fit = await tryDelay(stream, {
    control: "vblankLines",
    value: vblankLines,
    responsesOf: (frames) => intervalResponses(frames, frame.timeUs),
    leastStep: (lines / frame.lines - 1) * frame.timeUs / 4,
  });
  if (fit.kind === "unclear") throw new Spoiled("irregular");
  found.longFrame = { lines, timeUs: frame.timeUs + (fit.kind === "found" ? fit.step : 0) };
  if (fit.kind === "flat") return;
  found.intervalDelay = fit.delay;
  if (!lighting) return;

  // An exposure that is counted back from the frame's end grows with the frame.
  const written = log.writtenCodes();
  const brightening = fitDelay(
    brightnessResponses(log.frames.slice(firstIndex)),
    (position) => written(position) && written(position)!.vblankLines === vblankLines,
    LEAST_EFFECT * lighting.signal,
  );
  if (brightening.kind === "found" && brightening.step > 0) {
    found.exposureByBlankingDelay = brightening.delay;
  }
}

/** The frame time of a configured camera whose exposure camtool does not control. */
export async function measureSelfPacedFrameUs(camera: TestedCamera): Promise<number> {
  const { exposureUs, analogueGain, frameDurationUs } = camera.stream.mode;
  const nominal = { exposureUs: exposureUs.min, analogueGain: analogueGain.min, frameDurationUs };
  await camera.source.start(camera.buffers(), { id: 0, ...nominal });
  const { skippedFrames, leastFrames, mostFrames, longestUs } = SELF_PACED;
  const frames: TimedFrame[] = [];
  let position = 0;
  for (let count = 1;; count++) {
    const { timestampNs, lostBefore, release } = await camera.nextFrame();
    release();
    // Losses that are put down to the sensor are only inferred from the believed frame time.
    position += 1 + (lostBefore.driver ?? 0) + (lostBefore.processing ?? 0);
    if (count <= skippedFrames) continue;
    frames.push({ position, timeUs: Number(timestampNs) / 1000 });
    const isLong = frames.at(-1)!.timeUs - frames[0].timeUs > longestUs;
    if (frames.length >= (isLong ? leastFrames : mostFrames)) return frameTimeUs(frames);
  }
}
