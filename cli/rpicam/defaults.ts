/** Changes a command's options so that it gives what rpicam-apps gives where the two differ. */

import { swapSides } from "../../formats/orientation.ts";
import { extname } from "node:path";
import type { HelloValues } from "../commands/hello/options.ts";
import type { StillValues } from "../commands/still/options.ts";
import type { VidValues } from "../commands/vid/options.ts";
import { DEFAULT_INFO_TEXT } from "../capture/info_text.ts";
import { noteUnused } from "../options/option.ts";
import { ENCODER } from "../options/shared/encoder.ts";
import { commandOfName } from "../program_name.ts";
import { notice } from "../terminal/messages.ts";

type Values = Record<string, unknown>;
type SizeValues = Pick<HelloValues, "width" | "height">;

const STILL_WAIT_US = 5e6;
const VIDEO = { width: 640, height: 480, fps: 30 };
const NOT_FOR_JPEG: (keyof StillValues)[] = [
  ...["encoding", "raw", "timelapse", "framestart", "wrap", "datetime", "timestamp"] as const,
  ...["latest", "keypress", "signal", "immediate", "zsl", "autofocus-on-capture"] as const,
];
/** The names from which camtool would choose something other than JPEG, or than H.264. */
const OTHER_PICTURE = /^\.(png|bmp|rgb\d*|yuv\d*|tiff?|webp|gif)$/i;
const OTHER_VIDEO = /^\.(m?jpe?g|yuv(420)?)$/i;
const ADDRESS_BEYOND_LOOPBACK = /^tcp:\/\/(?!127\.)\d+\.\d+\.\d+\.\d+(?=:)/;

function without<V extends object>(values: V, names: (keyof V & string)[], why: string): V {
  noteUnused(values, names, why);
  return { ...values, ...Object.fromEntries(names.map((name) => [name, undefined])) };
}

/** A Pi's ISP makes only even sides. */
function evenSides({ width, height }: SizeValues): SizeValues {
  const even = (side?: number): number | undefined => side && Math.max(2, side - side % 2);
  return { width: even(width), height: even(height) };
}

/** Without a window, rpicam-apps prints its title bar for each frame, unless -n is given. */
function infoText(values: Pick<HelloValues, "info-text" | "nopreview">): { "info-text": string } {
  return { "info-text": values["info-text"] ?? (values.nopreview ? "" : DEFAULT_INFO_TEXT) };
}

/** A longer shutter is cut to the frame, and does not lower the rate. */
function framerateOf({ framerate, shutter = 0 }: HelloValues | VidValues): number | undefined {
  return framerate ?? (shutter > 1e6 / VIDEO.fps ? VIDEO.fps : undefined);
}

function forStill(given: StillValues): StillValues {
  const values = given.datetime ? without(given, ["timestamp"], "--datetime names files") : given;
  const { output = "", encoding, immediate, sync } = values;
  if (!encoding && OTHER_PICTURE.test(extname(output))) {
    notice(`${output} will hold a JPEG, whatever its name. Give --encoding for another type`);
  }
  return {
    ...values,
    ...evenSides(values),
    ...infoText(values),
    encoding: encoding ?? "jpg",
    timeout: values.timeout ?? (immediate || sync ? undefined : STILL_WAIT_US),
  };
}

function forJpeg(given: StillValues, name: string): StillValues {
  const values = forStill(without(given, NOT_FOR_JPEG, `${name} takes one JPEG`));
  // The name has no counter. %c stays, for a group of cameras.
  return { ...values, output: values.output?.replace(/%(?!c)/g, "%%") };
}

function forStream(given: VidValues): VidValues {
  const { output = "", width, height } = given;
  const isNetwork = /^(tcp|udp):\/\//.test(output);
  const usual = ["90", "270"].includes(given.rotation ?? "") ? swapSides(VIDEO) : VIDEO;
  let values = given;
  if ((values.segment || values.split) && (values.circular || isNetwork || output === "-")) {
    values = without(values, ["segment", "split"], "there is only one output");
  }
  if (output.startsWith("udp://")) values = without(values, ["listen"], "UDP has no clients");
  return {
    ...values,
    // With no size at all, camtool's is the same, and a file keeps its own.
    ...(width || height) &&
      evenSides({ width: width || usual.width, height: height || usual.height }),
    framerate: framerateOf(values),
    // Scripts give any address here, often the viewer's. Loopback is meant, and stays private.
    ...values.listen && { output: output.replace(ADDRESS_BEYOND_LOOPBACK, "tcp://0.0.0.0") },
  };
}

function forVid(given: VidValues): VidValues {
  const values = { ...forStream(given), ...infoText(given) };
  const { codec, output = "" } = values;
  if (values["libav-format"] || values["libav-audio"]) return values;
  if ((codec === "mjpeg" || codec === "yuv420") && !output.includes("://")) {
    const bare = ENCODER["libav-format"].parse(codec === "mjpeg" ? codec : "rawvideo");
    return { ...values, "libav-format": bare };
  }
  if (codec || !OTHER_VIDEO.test(extname(output))) return values;
  notice(`${output} will hold H.264, whatever its name. Give --codec for another`);
  return { ...values, codec: "h264" };
}

/** Takes the parsed options of the command that a name such as `rpicam-vid` stands for. */
export function withRpicamDefaults(name: string, values: Values): Values {
  // rpicam-apps lists every camera, whichever is chosen.
  if (values["list-cameras"]) {
    return /^\d+$/.test(`${values.camera}`) ? { ...values, camera: undefined } : values;
  }
  if (name.endsWith("-jpeg")) return forJpeg(values, name);
  const command = commandOfName(name);
  if (command === "still") return forStill(values);
  if (command === "vid") return forVid(values);
  if (command === "raw") return forStream(values);
  return { ...values, ...infoText(values), framerate: framerateOf(values) };
}
