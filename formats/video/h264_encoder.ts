/**
 * Chooses the H.264 encoder, and shows that it works before a recording starts.
 *
 * The encoder of the camera's own board is driven directly, unless ffmpeg's was asked for by name or
 * by its options. The rest is about ffmpeg.
 *
 * libx264 with camtool's own settings answers each picture at once, so it is warmed up with a blank
 * one. With other settings it, like any other encoder, may hold a frame back until more pictures come, and the hardware cannot be
 * relied on to put a keyframe exactly after blank ones. Those are tried once in an ffmpeg of their
 * own. Each take then gets a fresh one, whose first picture is the take's first.
 */

import { type NoticeHandler, reasonOf } from "../../common/errors.ts";
import { describeSize } from "../../common/geometry.ts";
import type { BoardEncoder } from "./board_encoder.ts";
import {
  codesFramesAtOnce,
  defaultBitsPerSecond,
  ffmpegArguments,
  type H264Options,
  SOFTWARE_ENCODER,
} from "./ffmpeg_arguments.ts";
import { FfmpegEncoder, type FfmpegJob } from "./ffmpeg_encoder.ts";
import { splitUnits, UNIT, unitType } from "./h264.ts";
import { fittingLevelCode, LEVEL_4, type StreamDemand } from "./h264_levels.ts";
import {
  HARDWARE_ENCODER,
  HARDWARE_LEAST_BUFFER_BYTES,
  HARDWARE_LONGEST_SIDE,
  HARDWARE_OPTION_NAME,
  HARDWARE_TICKS_PER_FRAME,
  hasHardwareEncoder,
  nearestHardwareBitRate,
  planHardware,
} from "./hardware_encoder.ts";
import { levelCodeOf, restateSequenceParameters } from "./sequence_parameters.ts";
import type { EncoderSeries, VideoEncoder, VideoTrack } from "./track.ts";

/** What a recording offers besides ffmpeg. */
export interface BoardOptions {
  findBoardEncoder?(): Promise<BoardEncoder | undefined>;
  /** Whether the output can go on with another encoder's frames. */
  canChangeEncoder?: boolean;
}

type Settings = H264Options & { keyframeInterval: number };

/** The code of the level that was asked for, or of a higher one if the stream needs that. */
function levelCodeFor(demand: StreamDemand, level: string, onNotice: NoticeHandler): number {
  const askedCode = Math.round(10 * Number(level));
  const code = fittingLevelCode(demand, askedCode);
  if (code !== askedCode) {
    onNotice(`Level ${level} is too low for this size and rate; using ${code / 10}`);
  }
  return code;
}

async function openAfterTrial(
  job: FfmpegJob,
): Promise<EncoderSeries & { levelCode: number }> {
  // Both load side by side. The second opens its encoder only when it gets a picture.
  const [trial, first] = [new FfmpegEncoder(job), new FfmpegEncoder(job)];
  try {
    const units = splitUnits((await trial.runTrial()).data);
    const levelCode = levelCodeOf(
      units.find((unit) => unitType(unit) === UNIT.sequenceParameters)!,
    );
    return { first, next: () => Promise.resolve(new FfmpegEncoder(job)), levelCode };
  } catch (error) {
    await first.finish();
    throw error;
  }
}

/** What was asked for that the hardware will not do. */
function hardwareShortfalls(
  options: H264Options,
  trueBitsPerSecond: number,
): string[] {
  const { bitsPerSecond, lowLatency, encoderOptions = [] } = options;
  const notices = [];
  if (bitsPerSecond && bitsPerSecond !== trueBitsPerSecond) {
    const megabits = Number((trueBitsPerSecond / 1e6).toPrecision(5));
    notices.push(`The hardware encoder's nearest bit rate here is ${megabits} Mbit/s; using that`);
  }
  const unused = encoderOptions.map(([name]) => name)
    .filter((name) => !HARDWARE_OPTION_NAME.test(name));
  if (lowLatency) unused.unshift("--low-latency");
  if (unused.length) {
    notices.push(
      `The hardware encoder has no use for ${unused.join(", ")}. ` +
        `--libav-video-codec ${SOFTWARE_ENCODER} chooses the software one`,
    );
  }
  return notices;
}

async function openHardware(
  track: VideoTrack,
  options: Settings,
  onNotice: NoticeHandler,
): Promise<EncoderSeries> {
  const { profile = "high", level } = options;
  const plan = planHardware(track, options.bitsPerSecond || defaultBitsPerSecond(track), profile);
  const { width, height, fps, bitsPerSecond, trueBitsPerSecond } = plan;
  // These are untrue if the hardware fails, so they wait for the trial.
  const notices = hardwareShortfalls(options, trueBitsPerSecond);
  const demand = { width, height, fps: track.fps, bitsPerSecond: trueBitsPerSecond, profile };
  const levelCode = level
    ? levelCodeFor(demand, level, (text) => notices.push(text))
    : fittingLevelCode(demand, LEVEL_4.code);
  const settings = { ...options, bitsPerSecond, level: undefined };
  const series = await openAfterTrial({
    args: ffmpegArguments({ ...track, width, height, fps }, HARDWARE_ENCODER, settings),
    size: { width, height },
    ticksPerFrame: HARDWARE_TICKS_PER_FRAME,
    leastPartBytes: HARDWARE_LEAST_BUFFER_BYTES,
    // ffmpeg passes on neither the level nor the colours.
    restate: (unit) => restateSequenceParameters(unit, track, levelCode),
  });
  for (const text of notices) onNotice(text);
  return series;
}

async function openDirect(
  board: BoardEncoder,
  track: VideoTrack,
  options: Settings & BoardOptions,
  onNotice: NoticeHandler,
): Promise<EncoderSeries> {
  const { profile = "high", level, keyframeInterval, canChangeEncoder = false } = options;
  const bitsPerSecond = nearestHardwareBitRate(
    options.bitsPerSecond || defaultBitsPerSecond(track),
  );
  const notices = hardwareShortfalls(options, bitsPerSecond);
  const demand = { ...track, bitsPerSecond, profile };
  const levelCode = level
    ? levelCodeFor(demand, level, (text) => notices.push(text))
    : fittingLevelCode(demand, LEVEL_4.code);
  const { openDirectEncoders } = await import("./open_direct.ts");
  const series = await openDirectEncoders(
    board,
    { track, profile, levelCode, bitsPerSecond, keyframeInterval },
    {
      open: () => openByName(track, SOFTWARE_ENCODER, options, onNotice),
      ...{ canChangeEncoder, onNotice },
    },
  );
  for (const text of notices) onNotice(text);
  return series;
}

async function openByName(
  track: VideoTrack,
  encoder: string,
  options: Settings,
  onNotice: NoticeHandler,
): Promise<EncoderSeries> {
  const levelCode = options.level &&
    levelCodeFor({ ...track, ...options }, options.level, onNotice);
  const settings = { ...options, level: levelCode ? `${levelCode / 10}` : undefined };
  const mayHoldFrames = options.encoderOptions?.length || codesFramesAtOnce(track, options);
  if (encoder === SOFTWARE_ENCODER && !mayHoldFrames) {
    const args = ffmpegArguments(track, encoder, settings, { isWarmedUp: true });
    const next = async (): Promise<VideoEncoder> => {
      const running = new FfmpegEncoder({ args, size: track });
      await running.warmUp();
      return running;
    };
    return { first: await next(), next };
  }
  const args = ffmpegArguments(track, encoder, settings);
  const series = await openAfterTrial({ args, size: track });
  if (levelCode && series.levelCode !== levelCode) {
    onNotice(`${encoder} gives level ${series.levelCode / 10}, not ${levelCode / 10}`);
  }
  return series;
}

export async function openH264Encoders(
  track: VideoTrack,
  given: H264Options & BoardOptions,
  onNotice: NoticeHandler,
): Promise<EncoderSeries> {
  const keyframeInterval = given.keyframeInterval || Math.max(1, Math.round(track.fps));
  const options = { ...given, keyframeInterval };
  // ffmpeg takes the codec's name for libx264, which should then get its settings too.
  const encoder = options.encoder === "h264" ? SOFTWARE_ENCODER : options.encoder;
  // Scripts written for a Pi 4 name the hardware encoder, and run on a Pi 5 too.
  if (encoder && encoder !== HARDWARE_ENCODER) return openByName(track, encoder, options, onNotice);
  const wantsFfmpeg = encoder || options.encoderOptions?.length;
  const board = wantsFfmpeg ? undefined : await options.findBoardEncoder?.();
  if (!board && !hasHardwareEncoder()) {
    if (encoder) onNotice(`There is no hardware encoder; using ${SOFTWARE_ENCODER}`);
  } else if (Math.max(track.width, track.height) > HARDWARE_LONGEST_SIDE) {
    const largest = describeSize({ width: HARDWARE_LONGEST_SIDE, height: HARDWARE_LONGEST_SIDE });
    onNotice(
      `The hardware encoder takes at most ${largest}, not ${describeSize(track)}; ` +
        `using ${SOFTWARE_ENCODER}`,
    );
  } else {
    try {
      return await (board
        ? openDirect(board, track, options, onNotice)
        : openHardware(track, options, onNotice));
    } catch (error) {
      onNotice(`${reasonOf(error)}. Trying ${SOFTWARE_ENCODER}`);
    }
  }
  return openByName(track, SOFTWARE_ENCODER, options, onNotice);
}
