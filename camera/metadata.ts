import type { AlgorithmMetadata } from "../algorithms/metadata.ts";
import { storedChannelOf, takesTurns } from "../algorithms/stored_channel.ts";
import type { Rectangle } from "../common/geometry.ts";
import { placeWhenShown, type Turn } from "../formats/orientation.ts";
import type { ShotInfo } from "../formats/shot.ts";
import { VERSION } from "../common/version.ts";
import type { PluginValue } from "./plugins/api.ts";
import type { CameraInfo, SourceFrame, Stream } from "../sources/source.ts";

/** What a frame really had, by rpicam's keys and units. What is not known is left out. */
export interface Metadata extends Partial<AlgorithmMetadata> {
  /** The sensor's frame count, which skips the frames that were lost. */
  Sequence: number;
  /** The start of readout, in nanoseconds on the monotonic clock. */
  SensorTimestamp: bigint;
  /** The same moment in nanoseconds since the Unix epoch. */
  FrameWallClock: bigint;
  /** In microseconds. */
  ExposureTime?: number;
  /** The sensor's gain, as a factor. */
  AnalogueGain?: number;
  /** In microseconds. */
  FrameDuration?: number;
  /** In degrees Celsius. */
  SensorTemperature?: number;
  /** The part of the sensor that the main picture shows, as `(x, y)/WxH`. It turns with the picture. */
  ScalerCrop?: string;
  /** The named scene whose tuning the frame had, once one has been chosen. */
  Scene?: string;
  /** Under sync: true from the agreed frame on. */
  SyncReady?: boolean;
  /** The lock: 0 searching, 1 adjusting, 2 locked, 3 holding through the server's silence. */
  SyncState?: number;
  /** Microseconds until the agreed frame; negative after it. */
  SyncTimer?: number;
  /** Frames since the agreed one, the same on every camera. */
  SyncFrame?: number;
  /** Microseconds by which this frame began after the server's, as far as the clocks tell. */
  SyncError?: number;
  /** For each plug-in that was late, how many frames old its latest answer was. */
  PluginLag?: Record<string, number>;
  /** What plug-ins publish, each key behind its plug-in's name. */
  [key: `${string}.${string}`]: PluginValue | undefined;
}

/** A part of the frame in the sensor's full-resolution pixels, with the sensor turned by `turn`. */
export function onSensor(part: Rectangle, { mode }: Stream, turn?: Turn): Rectangle {
  const [across, down] = [mode.crop.width / mode.width, mode.crop.height / mode.height];
  const asRead = {
    x: Math.round(mode.crop.x + part.x * across),
    y: Math.round(mode.crop.y + part.y * down),
    width: Math.round(part.width * across),
    height: Math.round(part.height * down),
  };
  return turn ? placeWhenShown(asRead, mode.sensorSize, turn) : asRead;
}

export function sensorMetadata(
  frame: SourceFrame,
  stream: Stream,
  shown?: Rectangle,
  sensorTurn?: Turn,
): Metadata {
  const { exposureUs, analogueGain, frameDurationUs, temperatureC } = frame.report;
  const crop = shown && onSensor(shown, stream, sensorTurn);
  return {
    Sequence: frame.sequence,
    SensorTimestamp: frame.timestampNs,
    FrameWallClock: frame.wallClockNs,
    ...stream.knowsExposure && { ExposureTime: Math.round(exposureUs), AnalogueGain: analogueGain },
    ...stream.knowsExposure && !stream.shot && { FrameDuration: Math.round(frameDurationUs) },
    ...temperatureC !== undefined && { SensorTemperature: temperatureC },
    ...crop && { ScalerCrop: `(${crop.x}, ${crop.y})/${crop.width}x${crop.height}` },
  };
}

/** What EXIF and DNG files record of a frame. A file's own account of itself is kept. */
export function shotOf(metadata: Metadata, info: CameraInfo, stream: Stream): ShotInfo {
  const { hdrMode, hdrChannel } = storedChannelOf(metadata) ?? {};
  const taken = stream.shot ?? {
    model: info.model,
    takenAt: new Date(Number(metadata.FrameWallClock / 1_000_000n)),
    exposureUs: metadata.ExposureTime,
    analogueGain: metadata.AnalogueGain,
    lensPositionDioptres: metadata.LensPosition,
    ...hdrChannel && takesTurns(hdrMode) && { hdrChannel },
  };
  return { ...taken, software: `camtool ${VERSION}`, digitalGain: metadata.DigitalGain };
}

/** JSON in which nanosecond times keep every digit. */
export function toJson(value: unknown, indent?: number): string {
  const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };
  return JSON.stringify(value, (_key, item) => {
    return typeof item === "bigint" ? rawJSON(`${item}`) : item;
  }, indent);
}
