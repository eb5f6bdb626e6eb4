/** What camtool keeps in DNGPrivateData because the standard tags would round or lose it. */

import type { Matrix3 } from "../../common/matrix3.ts";
import { utf8 } from "../bytes.ts";
import type { RawDescription } from "../shot.ts";
import { damaged, type TiffDirectory } from "../tiff/read.ts";
import { TAG } from "../tiff/tags.ts";
import type { ValueField } from "../tiff/write.ts";

/** Stored as JSON after the signature. Keys may be added, but never change their meaning. */
export interface PrivateData {
  bitDepth: number;
  analogueGain?: number;
  hdrChannel?: string;
  noiseLeft?: number;
  temperatureK?: number;
  ccm?: Matrix3;
  calibrations?: RawDescription["calibrations"];
}

const SIGNATURE = "camtool\0";
const MAX_BYTES = 65_536;

export function privateField(data: PrivateData): ValueField {
  const { calibrations, ccm } = data;
  const plain = {
    ...data,
    ccm: ccm && [...ccm],
    calibrations: calibrations?.map(({ temperatureK, gains, ccm }) => ({
      temperatureK,
      gains,
      ccm: [...ccm],
    })),
  };
  return { tag: TAG.DNGPrivateData, type: "byte", values: utf8(SIGNATURE + JSON.stringify(plain)) };
}

/** Undefined for the files of other programs. */
export function readPrivateData(directory: TiffDirectory): PrivateData | undefined {
  // Only our own files: a maker's data is often left pointing nowhere.
  let text: string;
  try {
    text = new TextDecoder().decode(directory.bytes(TAG.DNGPrivateData, MAX_BYTES));
  } catch {
    return undefined;
  }
  if (!text.startsWith(SIGNATURE)) return undefined;
  try {
    const data: PrivateData = JSON.parse(text.slice(SIGNATURE.length));
    if (isSound(data)) return data;
  } catch {
    // Bad JSON, or JSON of another shape, is reported with bad values.
  }
  throw damaged("its camtool data is malformed");
}

function isSound(
  { bitDepth, analogueGain, temperatureK, ccm, calibrations, hdrChannel, noiseLeft }: PrivateData,
): boolean {
  const isMatrix = (matrix: Matrix3): boolean =>
    matrix.length === 9 && matrix.every(Number.isFinite);
  return Number.isInteger(bitDepth) && bitDepth >= 8 && bitDepth <= 16 &&
    [analogueGain ?? 1, temperatureK ?? 1].every(Number.isFinite) &&
    (noiseLeft === undefined || typeof noiseLeft === "number" && noiseLeft > 0 && noiseLeft <= 1) &&
    typeof (hdrChannel ?? "") === "string" &&
    (ccm === undefined || isMatrix(ccm)) &&
    (calibrations === undefined || calibrations.length === 2 &&
        calibrations.every(({ temperatureK, gains, ccm }) =>
          [temperatureK, gains.r, gains.g, gains.b].every(Number.isFinite) && isMatrix(ccm)
        ));
}
