import { type Command, command, flag, option, type Values } from "../../options/option.ts";
import * as tables from "../../options/tables.ts";
import * as read from "../../options/values.ts";

const CHECK = {
  json: flag("Print the report as JSON"),
  "sensor-file-out": option("FILE", read.text, "Write a sensor file with what was measured"),
  camera: { ...tables.CAMERA_CHOICE.camera, help: "An index, sensor, device or sim[:KEY=VALUE,…]" },
  "sensor-file": { ...tables.CAMERA_CHOICE["sensor-file"], help: "The description to check" },
  mode: { ...tables.CAPTURE.mode, help: "Check only the nearest mode, or FORMAT:WxH exactly" },
  hdr: { ...tables.HDR.hdr, help: "With sensor, check the modes of the sensor's own HDR" },
  ...tables.CAMERA_TIMEOUT,
  ...tables.GENERAL,
};

export type CheckValues = Values<typeof CHECK>;

export const CHECK_COMMAND: Command = command({
  name: "check",
  summary: "Try a camera, and measure it against what camtool assumes",
  example: "check --camera sim",
  options: CHECK,
  load: () => import("./run.ts"),
});
