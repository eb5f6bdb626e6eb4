/** The shots that a calibration is given, and the first sorting of them, by name and header. */

import { describeSize } from "../../common/geometry.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { RawDescription, ShotInfo } from "../../formats/shot.ts";
import type { ShotName } from "./names.ts";

const TEMPERATURES_K = { min: 1000, max: 30_000 };
/** One step of an 8-bit sample. */
const SAME_BLACK_LEVEL = 256;

export interface Shot extends ShotName {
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

export function sensorOf({ format, info }: Shot): string {
  return [info.model, describeSize(format), format.order].filter(Boolean).join(" ");
}

function commonest(shots: readonly Shot[], keyOf: (shot: Shot) => unknown): Shot {
  return [...Map.groupBy(shots, keyOf).values()].reduce((a, b) => b.length > a.length ? b : a)[0];
}

/** The shot that stands for the set: one of the sensor and black level that most of them have. */
export function typicalShot(shots: readonly Shot[]): Shot {
  const sensor = sensorOf(commonest(shots, sensorOf));
  const ofSensor = shots.filter((shot) => sensorOf(shot) === sensor);
  const tagged = ofSensor.filter(({ description }) => description.blackLevels);
  return commonest(tagged.length ? tagged : ofSensor, (shot) => shot.description.blackLevels?.[1]);
}

export function checkShot(shot: Shot, typical: Shot): void {
  const { kind, temperatureK } = shot;
  if (sensorOf(shot) !== sensorOf(typical)) {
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
