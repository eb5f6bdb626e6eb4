import { kindOfCamera, openSource } from "../../../sources/open_source.ts";
import type { SensorMode } from "../../../sources/source.ts";
import type { ListedCamera } from "../../../sources/v4l2/scan.ts";
import { reasonOf } from "../../../common/errors.ts";
import { describeSize } from "../../../common/geometry.ts";
import { VERSION } from "../../../common/version.ts";
import type { ListValues } from "./options.ts";
import { noteUnused } from "../../options/option.ts";
import { wantsSensorHdr } from "../../options/shared/camera.ts";
import { followsRpicam } from "../../program_name.ts";
import { isVerbose, notice, print, printable } from "../../terminal/messages.ts";

async function findCameras(values: ListValues): Promise<ListedCamera[]> {
  const { camera } = values;
  const sensorHdr = wantsSensorHdr(values);
  const isDevice = kindOfCamera(camera) === "device";
  if (values.hdr !== "off" && !(sensorHdr && isDevice)) {
    noteUnused(values, ["hdr"], "only a sensor's own HDR changes its modes");
  }
  if (!isDevice) {
    const { source } = await openSource({
      camera,
      rawFormat: values["raw-format"],
      onNotice: notice,
    });
    await source.close();
    return [{ index: 0, info: source.info, devicePaths: [], controls: [], details: {} }];
  }
  noteUnused(values, ["raw-format"], "it describes a file, and --camera names none");
  const { listV4l2Cameras } = await import("../../../sources/v4l2/discover.ts");
  return listV4l2Cameras({ selector: camera, sensorHdr, onNotice: notice });
}

function heading({ index, info }: ListedCamera): string {
  const deepest = info.modes.flatMap((mode) => mode.raw ?? [])
    .toSorted((a, b) => b.bitDepth - a.bitDepth).at(0);
  // rpicam-apps names every order but this one.
  const order = followsRpicam() && deepest?.order === "BGGR" ? "" : ` ${deepest?.order}`;
  const samples = deepest ? ` ${deepest.bitDepth}-bit${order}` : "";
  return `${index} : ${info.model} [${describeSize(info.sensorSize)}${samples}] (${info.id})`;
}

function describeMode({ crop, maxFps, ...size }: SensorMode): string {
  const rate = maxFps ? `${maxFps.toFixed(2)} fps - ` : "";
  return `${describeSize(size)} [${rate}(${crop.x}, ${crop.y})/${describeSize(crop)} crop]`;
}

function modeLines({ info }: ListedCamera): string[] {
  return [...Map.groupBy(info.modes, (mode) => mode.format)].flatMap(([format, modes], group) => {
    const lead = `    ${group ? "      " : "Modes:"} '${format}' : `;
    return modes.map((mode, row) => (row ? " ".repeat(lead.length) : lead) + describeMode(mode));
  });
}

async function controlLines(
  { index, controls }: ListedCamera,
  values: ListValues,
): Promise<string[]> {
  if (!isVerbose() || !controls.length) return [];
  if (followsRpicam()) {
    const { controlRangeLines } = await import("./control_ranges.ts");
    return controlRangeLines({ camera: `${index}`, sensorHdr: wantsSensorHdr(values) })
      .catch((error) => {
        notice(`Cannot list the controls of camera ${index}: ${reasonOf(error)}`);
        return [];
      });
  }
  const lines = controls.map(({ name, min, max }) => `    ${name} : [${min}..${max}]`).sort();
  return ["", "    Available controls:", "    -------------------", ...lines];
}

function asJson({ index, info, devicePaths, controls, details }: ListedCamera): object {
  const modes = info.modes.map(({ format, width, height, maxFps, crop }) => ({
    format,
    width,
    height,
    maxFps,
    crop,
  }));
  const brief = { index, ...info, devicePaths, modes };
  const versions = {
    camtool: VERSION,
    deno: Deno.version.deno,
    kernel: Deno.osRelease(),
    processor: Deno.build.arch,
  };
  return isVerbose() ? { ...brief, controls, details, versions } : brief;
}

export async function run(values: ListValues): Promise<void> {
  // Scripts take what rpicam-apps lists for the Pi's own cameras, as it leaves webcams out.
  const cameras = (await findCameras(values))
    .filter(({ info }) => !followsRpicam() || values.camera || info.modes.some(({ raw }) => raw));
  if (values.json) return print(JSON.stringify(cameras.map(asJson), null, 2));
  if (!cameras.length) {
    await print("No cameras available!");
    return notice("To try camtool without one, add --camera sim to any command");
  }
  const entries: string[] = [];
  for (const camera of cameras) {
    entries.push(heading(camera), ...modeLines(camera), ...await controlLines(camera, values), "");
  }
  await print(printable(["Available cameras", "-----------------", ...entries].join("\n")));
}
