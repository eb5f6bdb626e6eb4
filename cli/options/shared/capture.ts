/** Options for running a camera. Names and units are rpicam-apps'. */

import { flag, ignored, option, perCamera } from "../option.ts";
import { CAMERA_CHOICE, CAMERA_TIMEOUT, ISP_CHOICE, RAW_INPUT } from "./camera.ts";
import { CONFIG, GENERAL } from "./general.ts";
import { LOOK, TUNING } from "./look.ts";
import { OUTPUT } from "./output.ts";
import { POST_PROCESSING } from "./post_processing.ts";
import * as read from "../values.ts";

const NO_WINDOW = "camtool has no preview window";

/** What `still`, `vid` and `raw` have in common. */
export const CAPTURE = {
  ...OUTPUT,
  output: { ...OUTPUT.output, help: `${OUTPUT.output.help}; %c is the camera's number` },
  camera: perCamera({
    ...CAMERA_CHOICE.camera,
    help: `${CAMERA_CHOICE.camera.help}; repeat it for a group`,
  }),
  "sensor-file": perCamera(CAMERA_CHOICE["sensor-file"]),
  ...CAMERA_TIMEOUT,
  ...ISP_CHOICE,
  separate: option(
    "WHAT,…",
    read.listOf(read.mapped({ exposure: "exposure", colour: "colour", color: "colour" })),
    "What a group's cameras each choose alone: exposure, colour",
  ),
  scene: perCamera(
    option("NAME", read.text, "Use the tuning's sibling file, as in imx708.NAME.json"),
  ),
  timeout: option("TIME", read.timeUs("ms"), "How long to run; 0 is for ever", "t"),
  mode: option("W:H[:BITS[:P|U]]", read.mode, "The nearest sensor mode, or FORMAT:WxH exactly"),
  framerate: option("FPS", read.number(0, 10_000), "Frames a second (30); 0 lets exposure decide"),
  shutter: option("TIME", read.timeUs("us"), "Fix the exposure time; 0 is automatic"),
  "max-shutter": option(
    "TIME",
    read.timeUs("us"),
    "The longest automatic exposure; 0 is the tuning's",
  ),
  "max-gain": option("N", read.number(0, 10_000), "The highest automatic gain; 0 is the tuning's"),
  exposure: option(
    "MODE",
    read.mapped({
      normal: "normal",
      sport: "short",
      short: "short",
      long: "long",
      custom: "custom",
    }),
    "normal, sport, long or custom",
  ),
  "flicker-period": option("TIME", read.timeUs("us"), "10000us for 50 Hz mains, 8333us for 60 Hz"),
  ...LOOK,
  "tuning-file": perCamera(TUNING["tuning-file"]),
  "autofocus-mode": option(
    "MODE",
    read.mapped({ default: undefined, manual: "manual", auto: "auto", continuous: "continuous" }),
    "default, manual, auto or continuous",
  ),
  "autofocus-range": option(
    "RANGE",
    read.choice("normal", "macro", "full"),
    "normal, macro or full",
  ),
  "autofocus-speed": option("SPEED", read.choice("normal", "fast"), "normal or fast"),
  "autofocus-window": option(
    "X,Y,W,H",
    read.fractions,
    "Where to focus, in fractions of the frame as seen",
  ),
  "lens-position": option(
    "DIOPTRES",
    (text) => text === "default" ? "default" as const : read.number(0)(text),
    "Fix the focus: 0 is infinity, or default",
  ),
  keypress: flag("Act on Enter, and take lines such as ev -1, still a.jpg, or x to stop", "k"),
  control: option("PATH", read.text, "Take those lines on a Unix socket, and answer in JSON"),
  raw: flag("Save a DNG beside each picture that a still line asks for", "r"),
  signal: flag("Act on SIGUSR1; SIGUSR2 stops", "s"),
  wrap: option("N", read.whole(0), "Start the counter again after this many files"),
  "buffer-count": option("N", read.whole(0, 64), "Raw frames that may wait to be processed"),
  "info-text": option(
    "TEXT",
    (text) => text,
    "Print for each frame, with %frame, %fps, %exp, %ag, %dg, …",
  ),
  ...RAW_INPUT,
  "list-cameras": flag("Do what `camtool list` does"),
  ...CONFIG,
  ...GENERAL,
  flush: ignored(flag("camtool always writes at once")),
  "no-raw": ignored(flag("camtool makes every picture from the raw stream")),
  nopreview: ignored(flag(NO_WINDOW, "n")),
  preview: ignored(option("X,Y,W,H", read.text, NO_WINDOW, "p")),
  fullscreen: ignored(flag(NO_WINDOW, "f")),
  "qt-preview": ignored(flag(NO_WINDOW)),
  "preview-backend": ignored(option("NAME", read.text, NO_WINDOW)),
  "preview-libs": ignored(option("FOLDER", read.text, NO_WINDOW)),
  ...POST_PROCESSING,
};
