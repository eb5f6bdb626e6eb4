/** The shots that a calibration is given, and the first sorting of them, by name and header. */

import { describeSize } from "../../common/geometry.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { RawDescription, ShotInfo } from "../../formats/shot.ts";
import type { ShotName } from "./names.ts";

const TEMPERATURES_K = { min: 1000, max: 30_000 };
/** One step of an 8-bit sample. */
const SAME_BLACK_LEVEL = 256;

export interface CalibrationShot extends ShotName {
  fileName: string;
  /** The file's name, and the frame's number where it holds several. */
  label: string;
  format: RawFormat;
  description: RawDescription;
  info: ShotInfo;
  read(into: Uint8Array): Promise<void>;
}

/** Thrown by a measurement that cannot use its shot. The message has the cause and the remedy. */
export class Rejection extends Error {}

export interface Rejected {
  label: string;
  kind: ShotName["kind"];
  reason: string;
}

/** Picamera2 writes its own name where the sensor's belongs. */
function modelOf({ info: { model } }: CalibrationShot): string | undefined {
  return model && !/pidng|picamera/i.test(model) ? model : undefined;
}

export function sensorOf(shot: CalibrationShot): string {
  return [modelOf(shot), describeSize(shot.format), shot.format.order].filter(Boolean).join(" ");
}

function layoutOf({ format }: CalibrationShot): string {
  return `${describeSize(format)} ${format.order}`;
}

function isSameSensor(first: CalibrationShot, second: CalibrationShot): boolean {
  const models = [first, second].map(modelOf);
  return layoutOf(first) === layoutOf(second) &&
    (models.includes(undefined) || models[0] === models[1]);
}

/** The shot that stands for the set: one of the sensor and black level that most of them have. */
export function typicalShot(shots: readonly CalibrationShot[]): CalibrationShot {
  const agreeing = (
    all: readonly CalibrationShot[],
    keyOf: (shot: CalibrationShot) => unknown,
  ): readonly CalibrationShot[] => {
    const groups = Map.groupBy(all.filter((shot) => keyOf(shot) !== undefined), keyOf);
    return groups.size ? [...groups.values()].reduce((a, b) => b.length > a.length ? b : a) : all;
  };
  const blackOf = ({ description }: CalibrationShot): number | undefined =>
    description.blackLevels?.[1];
  return [layoutOf, modelOf, blackOf].reduce(agreeing, shots)[0];
}

export function checkShot(shot: CalibrationShot, typical: CalibrationShot): void {
  const { kind, temperatureK } = shot;
  if (!isSameSensor(shot, typical)) {
    throw new Rejection(
      `another sensor or mode: ${sensorOf(shot)}, where the others are ${sensorOf(typical)}`,
    );
  }
  const [black, usual] = [shot, typical].map(({ description }) => description.blackLevels?.[1]);
  if (black !== undefined && usual !== undefined && Math.abs(black - usual) > SAME_BLACK_LEVEL) {
    throw new Rejection(`another black level: ${black}, where the others have ${usual}`);
  }
  if (kind !== "flat" && kind !== "chart") return;
  if (temperatureK === undefined) {
    const example = kind === "flat" ? "alsc_3000k_1.dng" : "3000k_800l.dng";
    throw new Rejection(`no temperature in the name. Name it like ${example}`);
  }
  if (temperatureK < TEMPERATURES_K.min || temperatureK > TEMPERATURES_K.max) {
    throw new Rejection(
      `the name says ${temperatureK} K; lights are ${TEMPERATURES_K.min} to ${TEMPERATURES_K.max} K`,
    );
  }
}
