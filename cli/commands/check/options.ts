import { defineCommand, flag, option, type OptionValues } from "../../options/option.ts";
import { CAMERA_CHOICE, CAMERA_TIMEOUT, HDR } from "../../options/shared/camera.ts";
import { CAPTURE } from "../../options/shared/capture.ts";
import { GENERAL } from "../../options/shared/general.ts";
import * as read from "../../options/values.ts";

const CHECK = {
  json: flag("Print the report as JSON"),
  "sensor-file-out": option("FILE", read.text, "Write a sensor file with what was measured"),
  camera: { ...CAMERA_CHOICE.camera, help: "An index, sensor, device or sim[:KEY=VALUE,…]" },
  "sensor-file": { ...CAMERA_CHOICE["sensor-file"], help: "The description to check" },
  mode: { ...CAPTURE.mode, help: "Check only the nearest mode, or FORMAT:WxH exactly" },
  hdr: { ...HDR.hdr, help: "With sensor, check the modes of the sensor's own HDR" },
  ...CAMERA_TIMEOUT,
  ...GENERAL,
};

export type CheckValues = OptionValues<typeof CHECK>;

export const CHECK_COMMAND = defineCommand({
  name: "check",
  summary: "Try a camera, and measure it against what camtool assumes",
  example: "check --camera sim",
  options: CHECK,
});
