/** Opens the microphone and the sound encoder for one camera's video. */

import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { carriesSound, soundCodecsOf } from "../../formats/sound/carriage.ts";
import { Microphone, steadyNowUs } from "../../formats/sound/microphone.ts";
import { SoundEncoder } from "../../formats/sound/sound_encoder.ts";
import type { FrameSource } from "../../sources/source.ts";
import type { PacketOutput } from "../recorder/packet_output.ts";
import { checkSoundOptions, type SoundOptions } from "./sound_options.ts";
import { type SoundChain, SoundOutput } from "./sound_output.ts";

/** rpicam-apps' rate. Other codecs refuse one so low, or take none. */
const DEFAULT_BITS_PER_SECOND = 32_000;
const TAKES_DEFAULT_BIT_RATE = /aac|opus|mp3|mp2/;
const TAKES_NO_BIT_RATE = /^(pcm_|flac$|alac$)/;
const DEFAULT_RATE_HZ = 48_000;
/** A first frame that seems older than this has met a wall clock that was being set. */
const MOST_FRAME_AGE_US = 30e6;

export interface OpenSound {
  /** Gives the output that adds the sound, and that closes the microphone when it is closed. */
  addTo(output: PacketOutput): PacketOutput;
  /** For a recording that fails before it has an output. */
  abandon(): Promise<void>;
}

/** The sensor's clock and ours both run steadily, so the wall clock need link them only once. */
function momentFinder(source: FrameSource): SoundChain["momentUs"] {
  let offsetUs: number | undefined;
  let leastOffsetUs = Infinity;
  return ({ metadata: { SensorTimestamp, FrameWallClock } }) => {
    const sensorUs = Number(SensorTimestamp / 1000n);
    if (offsetUs !== undefined) return sensorUs + offsetUs;
    const wallNs = source.wallClockNs?.() ?? BigInt(Date.now()) * 1_000_000n;
    const [nowUs, ageUs] = [steadyNowUs(), Number(wallNs - FrameWallClock) / 1000];
    // Without the wall clock, the best guess is that the quickest frame so far took no time.
    leastOffsetUs = Math.min(leastOffsetUs, nowUs - sensorUs);
    if (Math.abs(ageUs) > MOST_FRAME_AGE_US) return sensorUs + leastOffsetUs;
    offsetUs = nowUs - ageUs - sensorUs;
    return sensorUs + offsetUs;
  };
}

async function openChain(
  options: SoundOptions & { codec: string; channels: number },
  container: string,
  onNotice: NoticeHandler,
): Promise<Pick<SoundChain, "microphone" | "encoder">> {
  const { source = "pulse", device = "default", sampleRateHz = DEFAULT_RATE_HZ } = options;
  const { codec, channels } = options;
  const bitsPerSecond = options.bitsPerSecond ??
    (TAKES_DEFAULT_BIT_RATE.test(codec) ? DEFAULT_BITS_PER_SECOND : undefined);
  const coding = SoundEncoder.open({ codec, bitsPerSecond, sampleRateHz, channels });
  const capturing = Microphone.open({ source, device, sampleRateHz, channels }, onNotice);
  await Promise.allSettled([coding, capturing]);
  try {
    const encoder = await coding;
    if (carriesSound(container, encoder.track)) return { encoder, microphone: await capturing };
    const codecs = soundCodecsOf(container).join(", ");
    throw new CamtoolError(
      "usage",
      `The format ${container} cannot carry ${channels}-channel ${codec}. It takes ${codecs}`,
    );
  } catch (error) {
    await Promise.allSettled([
      coding.then((encoder) => encoder.abandon()),
      capturing.then((microphone) => microphone.close()),
    ]);
    throw error;
  }
}

/** `container` is the one that the output gets in the end. */
export async function openSound(
  options: SoundOptions,
  container: string,
  source: FrameSource,
  onNotice: NoticeHandler,
): Promise<OpenSound> {
  checkSoundOptions(options, container);
  if (source.waitsForConsumer) {
    throw new CamtoolError(
      "usage",
      "Sound needs a live camera. Files and an unpaced simulator do not run in real time",
    );
  }
  const { codec = soundCodecsOf(container)[0], channels, delayUs = 0 } = options;
  if (options.bitsPerSecond && TAKES_NO_BIT_RATE.test(codec)) {
    onNotice(`The sound's bit rate has no effect on ${codec}`);
  }
  const open = (count: number): ReturnType<typeof openChain> =>
    openChain({ ...options, codec, channels: count }, container, onNotice);
  const { microphone, encoder } = await open(channels ?? 2).catch((error) => {
    // ALSA's `hw` devices convert nothing, and most microphones have one channel.
    if (channels || !/channel count/.test(error.message)) throw error;
    return open(1);
  });
  const clocks = { nowUs: steadyNowUs, momentUs: momentFinder(source) };
  const chain = { microphone, encoder, delayUs, ...clocks, onNotice };
  return {
    addTo: (output) => new SoundOutput(output, chain),
    abandon: async () => void await Promise.all([microphone.close(), encoder.abandon()]),
  };
}
