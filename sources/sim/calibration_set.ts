/** The simulator's shots for a calibration, which tell no more than a real camera's would. */

import { transform } from "../../common/matrix3.ts";
import { encodeDng } from "../../formats/dng/write.ts";
import { frameBytes, rowBytes } from "../../formats/raw_format.ts";
import { FILL_PER_LUX_SECOND, Imager, SIM_BLACK_LEVEL } from "./imager.ts";
import { Optics } from "./optics.ts";
import { parseSimOptions } from "./options.ts";
import { LINE_TIME_US, simInfo } from "./sensor.ts";

/** The settings that each shot chooses for itself. */
export const SET_BY_EACH_SHOT: readonly string[] = ["scene", "ct", "lux"];
/** How full the brightest channel of the scene's palest surface gets. */
const WANTED_FILL = 0.8;
const PALEST = { studio: 0.92, wall: 0.28, dots: 0.82 };
const DARK_EXPOSURE_US = 10_000;

export interface PlannedShot {
  fileName: string;
  scene: keyof typeof PALEST;
  temperatureK: number;
  lux: number;
  analogueGain: number;
}

function plan(
  stem: string,
  scene: PlannedShot["scene"],
  temperatureK: number,
  lux: number,
  analogueGain = 1,
): PlannedShot {
  return { fileName: `${stem}.dng`, scene, temperatureK, lux, analogueGain };
}

/** Temperature, lux and gain. */
const CHART_LIGHTS = [
  [2200, 150, 2],
  [2800, 400, 1],
  [3500, 250, 2],
  [4300, 700, 1],
  [5300, 1000, 1],
  [6500, 2500, 1],
  [9000, 1600, 1],
];

const CALIBRATION_SET: readonly PlannedShot[] = [
  ...[1, 2].map((count) => plan(`dark_${count}`, "wall", 5000, 0)),
  ...[2400, 3300, 5000, 8000].map((kelvin) => plan(`alsc_${kelvin}k_1`, "wall", kelvin, 1500)),
  ...CHART_LIGHTS.map(([kelvin, lux, gain]) =>
    plan(`chart_${kelvin}k_${lux}l`, "studio", kelvin, lux, gain)
  ),
  plan("cac_1", "dots", 5000, 1000),
];

/** `settings` is the text after `sim:`. */
export function calibrationSet(settings: string): PlannedShot[] {
  const isMono = parseSimOptions(settings).order === "MONO";
  return CALIBRATION_SET.filter(({ scene }) => !isMono || scene !== "dots");
}

/** A DNG with levels, exposure and gain, and nothing about colour, shading or noise. */
export function shootDng(settings: string, planned: PlannedShot, frame: number): Uint8Array[] {
  const { scene, temperatureK, lux, analogueGain } = planned;
  const options = parseSimOptions(`${settings},scene=${scene},ct=${temperatureK},lux=${lux}`);
  const { model, sensorSize, modes } = simInfo(options);
  const { raw, crop } = modes.at(-1)!;
  const format = { ...raw!, ...sensorSize, strideBytes: rowBytes(raw!, sensorSize.width) };
  const response = new Optics(options.seed, options.shading).response(
    temperatureK,
    raw!.order === "MONO",
  );
  const fillPerSecond = FILL_PER_LUX_SECOND * lux * analogueGain * PALEST[scene] *
    Math.max(...transform(response, [1, 1, 1]));
  const exposureUs = lux ? Math.round(1e6 * WANTED_FILL / fillPerSecond) : DARK_EXPOSURE_US;
  const data = new Uint8Array(frameBytes(format));
  new Imager(options, { format, sensorSize, crop, hflip: false, vflip: false })
    .expose({ frame, timeUs: 0, lineTimeUs: LINE_TIME_US, exposureUs, analogueGain }, data);
  const black = SIM_BLACK_LEVEL;
  const description = { blackLevels: [black, black, black, black] } as const;
  return encodeDng({ format, data, description, shot: { model, exposureUs, analogueGain } });
}
