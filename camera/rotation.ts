/**
 * Quarter turns, and what they do to sizes and to places on the sensor.
 *
 * A picture is first put upright, as its sensor's mounting or its file demands. Then it is turned by
 * `rotation`, and last it is mirrored, so that `hflip` always swaps the left and right that one sees.
 */

import type { Controls } from "../algorithms/controls.ts";
import type { Rectangle, Size } from "../common/geometry.ts";
import { placeWhenShown, swapSides, type Turn, undoneTurn } from "../formats/orientation.ts";
import type { CameraInfo } from "../sources/source.ts";

/** Degrees clockwise. */
export type Rotation = 0 | 90 | 180 | 270;

export const ROTATIONS: readonly Rotation[] = [0, 90, 180, 270];

/** What the user asks for. */
export interface TurnWish {
  rotation?: Rotation;
  hflip?: boolean;
  vflip?: boolean;
}

export function isQuarterTurn(rotation: Rotation = 0): boolean {
  return rotation % 180 !== 0;
}

/**
 * The wish as mirroring of the upright picture, which a sensor may do, and a quarter turn after it.
 * The sensor takes no part in a quarter turn, so its raw frames are mirrored only if that was asked.
 */
export function flipsThenTurn(
  { rotation = 0, hflip = false, vflip = false }: TurnWish,
): { flips: { hflip: boolean; vflip: boolean }; rotation: Rotation } {
  if (isQuarterTurn(rotation)) return { flips: { hflip: vflip, vflip: hflip }, rotation };
  const isUpsideDown = rotation === 180;
  return { flips: { hflip: hflip !== isUpsideDown, vflip: vflip !== isUpsideDown }, rotation: 0 };
}

/** A size on the sensor as it is seen, or the other way round. */
export function turnedSize<T extends Partial<Size>>(
  size: T,
  { uprightRotation }: CameraInfo,
  { rotation }: TurnWish,
): T {
  return isQuarterTurn(rotation) === isQuarterTurn(uprightRotation) ? size : swapSides(size);
}

function isRectangle(value: unknown): value is Rectangle {
  const { x, y, width, height } = Object(value);
  return [x, y, width, height].every(Number.isFinite);
}

/**
 * Users place focus windows on the sensor as it is seen, and the algorithms on the sensor as it is
 * read. Windows that are malformed are left for the controls' own check.
 */
export function withWindowsAsRead(controls: Controls, sensorSize: Size, turn?: Turn): Controls {
  const windows = controls?.AfWindows;
  if (!turn || !Array.isArray(windows) || !windows.every(isRectangle)) return controls;
  const seenSize = turn.transpose ? swapSides(sensorSize) : sensorSize;
  const AfWindows = windows.map((window) => placeWhenShown(window, seenSize, undoneTurn(turn)));
  return { ...controls, AfWindows };
}
