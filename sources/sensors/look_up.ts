/** Finds a sensor's description: the table's, with the user's file laid over it. */

import { join } from "node:path";
import { configFolder } from "../../common/config_folder.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { pathExists } from "../../common/exists.ts";
import { type SensorDescription, UNKNOWN_SENSOR } from "./description.ts";
import { type DriverFeatures, knownSensor } from "./table.ts";

export function userFileOf(model: string): string {
  const config = configFolder((name) => Deno.env.get(name)) ?? "/.config/camtool";
  return join(config, "sensors", `${model.replaceAll("/", "_")}.json`);
}

export async function lookUpSensor(
  model: string,
  { sensorFile, onNotice }: { sensorFile?: string; onNotice: NoticeHandler },
  driver?: DriverFeatures,
): Promise<SensorDescription> {
  const known = knownSensor(model, driver);
  const userFile = userFileOf(model);
  const path = sensorFile ?? (pathExists(userFile) ? userFile : undefined);
  if (path !== undefined) {
    const { readSensorFile } = await import("./sensor_file.ts");
    const description = await readSensorFile(path, known ?? UNKNOWN_SENSOR);
    if (sensorFile === undefined) onNotice(`Sensor description: ${path}`);
    return description;
  }
  if (known) return known;
  onNotice(
    `Sensor ${model} is unknown, so its gain and delays are guessed. ` +
      `To measure them, run camtool check --sensor-file-out ${userFile}`,
  );
  return UNKNOWN_SENSOR;
}
