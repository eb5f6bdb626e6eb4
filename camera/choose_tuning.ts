/** Finds the tuning for a stream, and what a file's own data adds to a built-in one. */

import type { Controls } from "../algorithms/controls.ts";
import type { NoticeHandler } from "../common/errors.ts";
import { uncalibratedTuning } from "../tuning/builtin.ts";
import { type LoadedTuning, loadTuning, parseTuning } from "../tuning/load.ts";
import type { OpenedSource } from "./open_source.ts";
import type { Stream } from "./source.ts";

export async function chooseTuning(
  { source, stored }: OpenedSource,
  stream: Stream,
  path: string | undefined,
  onNotice: NoticeHandler,
): Promise<LoadedTuning> {
  if (stored?.recorded && path === undefined) {
    const text = stored.recorded.tuningText;
    const origin = `the one recorded in ${stored.path}`;
    onNotice(`Tuning: ${origin}`);
    return { tuning: await parseTuning(text, origin, onNotice), text, origin, isBuiltIn: false };
  }
  const loaded = await loadTuning({ path, sensorModel: source.info.model, onNotice });
  if (!loaded.isBuiltIn) {
    onNotice(`Tuning: ${loaded.origin}`);
    return loaded;
  }
  const { blackLevels, noise, asShot } = stream.description;
  const hasColourData = asShot?.gains || asShot?.ccm;
  onNotice(`Tuning: built-in, ${hasColourData ? "with the file's colour data" : "uncalibrated"}`);
  if (!blackLevels) onNotice("The black level is unknown and taken as 0; --black-level sets it");
  return uncalibratedTuning({
    blackLevels: blackLevels ?? [0, 0, 0, 0],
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
