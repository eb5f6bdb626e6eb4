/**
 * A recording in simulated time, from a microphone whose crystal is off. The aligner, the sound
 * encoder, the segments and the muxers are the real ones; only the camera and microphone are not.
 */

import { join } from "node:path";
import { sleep } from "../../common/sleep.ts";
import { SoundEncoder } from "../../formats/sound/sound_encoder.ts";
import type { SoundHandler } from "../../formats/sound/microphone.ts";
import { muxerMaker } from "../../formats/video/containers.ts";
import type { Container } from "../../formats/video/track.ts";
import { FrameLog } from "../../jobs/recorder/frame_log.ts";
import { openPacketOutput, type PacketDestination } from "../../jobs/recorder/open_output.ts";
import type { LoggedPacket } from "../../jobs/recorder/packet_output.ts";
import { SoundOutput } from "../../jobs/video/sound_output.ts";
import { Random } from "../../sources/sim/random.ts";
import { ffmpeg, filesIn } from "./playback.ts";

const FRAME_US = 100_000;
const TRACK = { codec: "h264", width: 16, height: 16, yuvEncoding: "rec709", fps: 10 } as const;
/** The light and the tone are on for two frames in every ten, and there is a keyframe in between. */
const [CYCLE_FRAMES, FIRST_LIT, LIT_FRAMES] = [10, 4, 2];
const PIECE_US = 20_000;
const ARRIVAL_US = 60_000;
const JITTER_US = 3000;
const MOST_FRAMES_AHEAD = 10;

export interface DriftPlan {
  container: Container;
  seconds: number;
  /** How much faster than the sensor's clock the microphone's runs. */
  ppm: number;
  codec?: string;
  sampleRateHz?: number;
  delayUs?: number;
  output?: Partial<PacketDestination>;
  /** Leaves out the ending, as a kill would. */
  isCutOff?: boolean;
}

let pictures: Promise<Uint8Array[]> | undefined;

function darkAndLit(): Promise<Uint8Array[]> {
  return pictures ??= Promise.all(["black", "white"].map((colour) => {
    const line =
      `-f lavfi -i color=${colour}:16x16 -frames 1 -bsf filter_units=remove_types=6 -f h264 -`;
    return ffmpeg(line.split(" "));
  }));
}

function isLit(timeUs: number): boolean {
  const frame = timeUs / FRAME_US % CYCLE_FRAMES;
  return frame >= FIRST_LIT && frame < FIRST_LIT + LIT_FRAMES;
}

/** Pauses for 1.1 s a third of the way through, and loses a frame in every 70. */
export async function recordDrifting(folder: string, plan: DriftPlan): Promise<string[]> {
  const { container, seconds, ppm, codec = "aac", sampleRateHz = 48_000, delayUs = 0 } = plan;
  const [dark, lit] = await darkAndLit();
  const encoder = await SoundEncoder.open({ codec, sampleRateHz, channels: 1 });
  const microphone = {
    onSound: undefined as SoundHandler | undefined,
    latenessUs: ARRIVAL_US,
    close: async () => {},
  };
  const makeMuxer = muxerMaker(container, TRACK);
  const files = openPacketOutput({
    target: join(folder, "drift%03d"),
    log: new FrameLog({ metadataFormat: "jsonl" }),
    ...plan.output,
  }, (isFile) => {
    const muxer = makeMuxer(isFile);
    return plan.isCutOff ? { frame: (packet) => muxer.frame(packet) } : muxer;
  });
  let nowUs = 0;
  const output = new SoundOutput(files, {
    ...{ microphone, encoder, delayUs, nowUs: () => nowUs },
    momentUs: ({ metadata }) => Number(metadata.SensorTimestamp / 1000n),
    onNotice: console.error,
  });
  let codedUs = 0;
  const { onPacket } = encoder;
  encoder.onPacket = (packet) => {
    codedUs = packet.timestampUs;
    onPacket!(packet);
  };

  const random = new Random(1, 1, 1);
  const sampleUs = 1e6 / sampleRateHz / (1 + ppm / 1e6);
  const pieceSamples = sampleRateHz * PIECE_US / 1e6;
  let sampleCount = 0;
  const captureUntil = (endUs: number): void => {
    for (; sampleCount * sampleUs + ARRIVAL_US < endUs; sampleCount += pieceSamples) {
      const samples = new Int16Array(pieceSamples);
      for (let at = 0; at < pieceSamples; at++) {
        const timeUs = (sampleCount + at) * sampleUs;
        if (isLit(timeUs)) samples[at] = 16000 * Math.sin(2 * Math.PI * timeUs / 1000);
      }
      nowUs = sampleCount * sampleUs + ARRIVAL_US;
      microphone.onSound!(samples, sampleCount * sampleUs + random.between(-JITTER_US, JITTER_US));
    }
  };
  const pauseFrame = CYCLE_FRAMES * Math.floor(seconds / 3) + 8;
  let pausedUs = 0;
  for (let frame = 0; frame < seconds * TRACK.fps; frame++) {
    const sensorUs = frame * FRAME_US;
    captureUntil(sensorUs + ARRIVAL_US);
    if (frame >= pauseFrame && frame < pauseFrame + 11) pausedUs += FRAME_US;
    else if (frame % 70 !== 2) {
      const timestampUs = sensorUs - pausedUs;
      await output.write({
        ...{ data: isLit(sensorUs) ? lit : dark, isKey: frame % CYCLE_FRAMES === 0, splits: false },
        ...{ timestampUs, durationUs: FRAME_US },
        metadata: { SensorTimestamp: BigInt(sensorUs) * 1000n } as LoggedPacket["metadata"],
      });
      // Simulated time must not run away from the real encoder.
      for (
        const endMs = Date.now() + 20_000;
        timestampUs - codedUs > MOST_FRAMES_AHEAD * FRAME_US;
      ) {
        if (Date.now() > endMs) throw new Error("The sound encoder fell behind");
        await sleep(1);
      }
    }
  }
  captureUntil(seconds * 1e6 + 1e6);
  await output.close();
  return filesIn(folder, "drift");
}
