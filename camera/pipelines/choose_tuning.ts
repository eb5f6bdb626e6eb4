/** Finds the tuning for a stream, and what a file's own data adds to a built-in one. */

import type { Controls } from "../../algorithms/controls.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { frameBytes } from "../../formats/raw_format.ts";
import type { ChannelLevels } from "../../formats/shot.ts";
import { uncalibratedTuning } from "../../tuning/load/builtin.ts";
import { loadTuning, parseTuning } from "../../tuning/load/load.ts";
import type { LoadedTuning } from "../../tuning/load/loaded_tuning.ts";
import type { OpenedSource } from "../../sources/open_source.ts";
import type { CameraInfo, Stream } from "../../sources/source.ts";
import type { StoredFrames } from "../../sources/files/frames.ts";

async function unknownBlackLevels(
  stored: StoredFrames | undefined,
  onNotice: NoticeHandler,
): Promise<ChannelLevels> {
  let level = 0;
  if (stored) {
    const { guessBlackLevel } = await import("../../sources/files/black_level.ts");
    const frame = new Uint8Array(frameBytes(stored.format));
    await stored.read(0, frame);
    level = guessBlackLevel(stored.format, frame);
  }
  onNotice(
    `The black level is unknown and ${
      stored ? "looks like" : "taken as"
    } ${level}; --black-level sets it`,
  );
  return [level, level, level, level];
}

/** A driver gives a sensor's mono version the same name; libcamera's tunings do not. */
export function tuningNameOf({ model }: CameraInfo, { mode }: Stream): string {
  return mode.isMono && !model.endsWith("_mono") ? `${model}_mono` : model;
}

export async function chooseTuning(
  { source, stored }: OpenedSource,
  stream: Stream,
  path: string | undefined,
  onNotice: NoticeHandler,
  pluginNames: readonly string[] = [],
): Promise<LoadedTuning> {
  if (stored?.recorded && path === undefined) {
    const text = stored.recorded.tuningText;
    const origin = `the one recorded in ${stored.path}`;
    onNotice(`Tuning: ${origin}`);
    return {
      tuning: await parseTuning(text, origin, onNotice, pluginNames),
      text,
      origin,
      isBuiltIn: false,
    };
  }
  const sensorModel = tuningNameOf(source.info, stream);
  const { blackLevels, noise, asShot } = stream.description;
  const loaded = await loadTuning({ path, sensorModel, blackLevels, onNotice, pluginNames });
  if (!loaded.isBuiltIn) {
    onNotice(`Tuning: ${loaded.origin}`);
    return loaded;
  }
  const calibrated = await source.builtInTuning?.();
  if (calibrated) {
    onNotice("Tuning: built-in, calibrated for the simulator");
    return calibrated;
  }
  const hasColourData = asShot?.gains || asShot?.ccm;
  onNotice(`Tuning: built-in, ${hasColourData ? "with the file's colour data" : "uncalibrated"}`);
  if (asShot?.gains && asShot.gains.r === asShot.gains.g && asShot.gains.b === asShot.gains.g) {
    onNotice("The file was shot with white balance off; --awb auto measures it");
  }
  return uncalibratedTuning({
    blackLevels: blackLevels ?? await unknownBlackLevels(stored, onNotice),
    noise,
    noiseGain: stream.shot?.analogueGain,
    isMono: stream.mode.isMono,
    ccm: asShot?.ccm,
  });
}

/** The controls that a file was shot with, where the user has not asked for something else. */
export function withStoredControls(
  controls: Controls,
  { stored }: OpenedSource,
  tuning: LoadedTuning,
): Controls {
  const gains = tuning.isBuiltIn ? stored?.description.asShot?.gains : undefined;
  const defaults: Controls = { ...stored?.recorded?.controls };
  if (gains) defaults.ColourGains = [gains.r / gains.g, gains.b / gains.g];
  if (controls.AwbEnable || controls.AwbMode || controls.ColourTemperature) {
    delete defaults.ColourGains;
  }
  return { ...defaults, ...controls };
}
