/** The groups of options that several commands share. Names and units are rpicam-apps'. */

import { PRESETS, STAGES } from "../../isp/isp.ts";
import { flag, ignored, type Option, option, perCamera, refused, type Values } from "./option.ts";
import * as read from "./values.ts";

const side = read.whole(0, 32_768);
const NO_WINDOW = "camtool has no preview window";
const NO_STAGES = "camtool has no post-processing stages";

export const GENERAL = {
  verbose: { ...option("0|1|2", read.whole(0, 2), "Quiet, normal or detailed", "v"), bare: "2" },
} satisfies Record<string, Option>;

export const CONFIG = {
  config: {
    ...option("FILE", read.text, "Take more options from NAME=VALUE lines", "c"),
    bare: "config.txt",
  },
} satisfies Record<string, Option>;

export const TUNING = {
  "tuning-file": option("FILE", read.text, "The tuning to use in place of the sensor's own"),
  compat: flag("Match libcamera's numbers, its known faults included"),
};

export const RAW_INPUT = {
  "raw-format": option("FORMAT:WxH[:STRIDE]", read.text, "The layout of a headerless raw file"),
  "black-level": option("N", read.number(0, 65_000), "Override the black level (16-bit scale)"),
};

export const CAMERA_CHOICE = {
  camera: option(
    "WHICH",
    read.text,
    "An index, sensor, device, sim[:KEY=VALUE,…], file or recording",
  ),
  "sensor-file": option("FILE", read.text, "A description of a sensor that camtool does not know"),
};

export const CAMERA_TIMEOUT = {
  "camera-timeout": option(
    "TIME",
    read.timeUs("ms"),
    "How long the camera may be silent; 0 is for ever, for an external trigger",
  ),
};

export const HDR = {
  hdr: {
    ...option(
      "MODE",
      read.choice("off", "auto", "sensor", "single-exp", "multi-exp", "unmerged", "night"),
      "off, auto, sensor, single-exp, multi-exp, unmerged or night",
    ),
    bare: "auto",
  },
};

export function wantsSensorHdr({ hdr }: Values<typeof HDR>): boolean {
  return hdr === "auto" || hdr === "sensor";
}

/** What decides a picture's look, with or without a camera. */
export const LOOK = {
  ...TUNING,
  plugin: {
    ...option("FILE", read.text, "Run a custom algorithm in the sandbox; may be repeated"),
    repeats: true as const,
  },
  ...HDR,
  width: option("PIXELS", side, "The picture's width"),
  height: option("PIXELS", side, "The picture's height"),
  hflip: flag("Mirror left and right"),
  vflip: flag("Mirror top and bottom"),
  rotation: option("0|180", read.choice("0", "180"), "Turn the picture"),
  roi: option("X,Y,W,H", read.fractions, "Zoom in on a part, in fractions of the picture"),
  gain: {
    ...option("FACTOR", read.number(0), "Fix the gain; 0 is automatic"),
    alias: "analoggain",
  },
  ev: option("STOPS", read.number(-16, 16), "Exposure compensation"),
  metering: option(
    "MODE",
    read.mapped({
      centre: "centre-weighted",
      spot: "spot",
      average: "matrix",
      matrix: "matrix",
      custom: "custom",
    }),
    "centre, spot, average or custom",
  ),
  awb: option(
    "MODE",
    read.choice(
      "auto",
      "normal",
      "incandescent",
      "tungsten",
      "fluorescent",
      "indoor",
      "daylight",
      "cloudy",
      "custom",
    ),
    "auto, incandescent, tungsten, fluorescent, indoor, daylight, cloudy or custom",
  ),
  awbgains: option(
    "R,B",
    read.numbers(2, "two gains, such as 1.8,1.5", 0),
    "Fix the red and blue gains",
  ),
  ccm: option(
    "M1,…,M9",
    read.numbers(9, "nine numbers, row by row"),
    "Fix the colour matrix; needs --awbgains",
  ),
  brightness: option("N", read.number(), "An offset from -1 to 1"),
  contrast: option("FACTOR", read.number(), "1 is neutral"),
  saturation: option("FACTOR", read.number(), "1 is neutral; 0 is grey"),
  sharpness: option("FACTOR", read.number(), "1 is neutral; 0 is none"),
  denoise: option(
    "MODE",
    read.mapped({
      auto: undefined,
      off: "off",
      cdn_off: "colour_off",
      cdn_fast: "colour_fast",
      cdn_hq: "colour_high_quality",
    }),
    "auto, off, cdn_off, cdn_fast or cdn_hq",
  ),
  preset: option("NAME", read.choice(...PRESETS), "The ISP's effort: fast, video or best"),
  skip: option("STAGE,…", read.listOf(read.choice(...STAGES)), `Leave out: ${STAGES.join(", ")}`),
  only: option("STAGE,…", read.listOf(read.choice(...STAGES)), "Leave out all other stages"),
  threads: option("N", read.whole(1, 64), "ISP workers; by default one for each processor"),
};

export const OUTPUT = {
  output: option("NAME", read.text, "Where to write; - is stdout, and %d is a counter", "o"),
  metadata: option("FILE", read.text, "Write each frame's metadata; - is stdout"),
  "metadata-format": option("FORMAT", read.choice("json", "jsonl", "txt"), "json, jsonl or txt"),
};

export const PICTURE_FILE = {
  encoding: option(
    "TYPE",
    read.mapped({
      jpg: "jpg",
      jpeg: "jpg",
      png: "png",
      bmp: "bmp",
      rgb: "rgb",
      rgb24: "rgb",
      rgb48: "rgb48",
      yuv420: "yuv420",
    }),
    "jpg, png, bmp, rgb, rgb48 or yuv420; by default the name's extension",
    "e",
  ),
  quality: option("1-100", read.whole(1, 100), "JPEG quality (93)", "q"),
  exif: { ...option("IFD.TAG=VALUE", read.text, "Add an EXIF tag", "x"), repeats: true as const },
  thumb: option("W:H:Q", read.thumbnail, "The JPEG's thumbnail, or none (within 320:240:70)"),
  restart: option("N", read.whole(0, 65_535), "JPEG restart interval"),
  raw: flag("Also write a DNG beside the picture", "r"),
  framestart: option("N", read.whole(0), "The counter's first value"),
};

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
    "Where to focus, in fractions of the frame",
  ),
  "lens-position": option(
    "DIOPTRES",
    (text) => text === "default" ? "default" as const : read.number(0)(text),
    "Fix the focus: 0 is infinity, or default",
  ),
  keypress: flag("Act on Enter; the line x stops, and scene NAME changes the scene", "k"),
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
  "post-process-file": refused(option("FILE", read.text, NO_STAGES)),
  "post-process-libs": refused(option("FOLDER", read.text, NO_STAGES)),
  "lores-width": refused(option("PIXELS", side, NO_STAGES)),
  "lores-height": refused(option("PIXELS", side, NO_STAGES)),
  "lores-par": refused(flag(NO_STAGES)),
};

export const VIEWFINDER = {
  "viewfinder-mode": option(
    "MODE",
    read.mode,
    "Meter in this sensor mode, then switch for the shot",
  ),
  "viewfinder-width": option("PIXELS", side, "Meter in the mode that suits this width"),
  "viewfinder-height": option("PIXELS", side, "Meter in the mode that suits this height"),
  "viewfinder-buffer-count": option(
    "N",
    read.whole(0, 64),
    "Raw frames that may wait while metering",
  ),
};

export const VIEWFINDER_NAMES = Object.keys(VIEWFINDER) as (keyof typeof VIEWFINDER)[];

export const SYNC = {
  sync: option(
    "ROLE",
    read.mapped({ off: undefined, server: "server", client: "client" }),
    "Keep in step with other cameras: server, client or off",
  ),
  group: option("ADDRESS", read.ipv4, "Where sync messages go (239.255.255.250)"),
  port: option("N", read.whole(1, 65_535), "Their UDP port (10000)"),
  "sync-interface": option("NAME", read.text, "The network for sync, by its name or address"),
  "sync-period": option("FRAMES", read.whole(1, 1e6), "Frames between a server's messages (30)"),
  "ready-frame": option("N", read.whole(0, 1e6), "The server's frame on which all start (100)"),
  "sync-clients": option("N", read.whole(0, 256), "Count to it only once N clients are locked"),
  "min-adjustment": option("TIME", read.timeUs("us"), "A client's least correction (50us)"),
  "sync-from": option("ADDRESS", read.ipv4, "Follow only the server at this address"),
  "sync-name": option("NAME", read.text, "A client's name in the server's table (the host's)"),
  "sync-timeout": option("TIME", read.timeUs("ms"), "Give up without sync (60s); 0 is never"),
  "status-port": option("N", read.whole(0, 65_535), "For clients' reports (port + 1000); 0 is off"),
};

const NO_METERING_PHASE = "video has no separate metering phase";
const NO_SOUND = "camtool records no sound; add it with ffmpeg";

/** What `vid` and `raw` have in common. */
export const STREAM = {
  ...CAPTURE,
  frames: option("N", read.whole(0), "Stop after this many frames, whatever --timeout says"),
  "save-pts": option("FILE", read.text, "Write each frame's time, for mkvmerge"),
  segment: option("TIME", read.timeUs("ms"), "Start a new file this often"),
  split: flag("Start a new file after each pause"),
  circular: {
    ...option(
      "MIB",
      read.whole(0, 16_384),
      "Keep only the newest frames, and write them at the end",
    ),
    bare: "4",
  },
  initial: option("STATE", read.choice("record", "pause"), "record or pause", "i"),
  listen: flag("With tcp://, wait for a client", "l"),
  "fast-convergence": flag("Follow a large change of light at once, as stills do"),
  ...SYNC,
  "viewfinder-mode": ignored(option("MODE", read.mode, NO_METERING_PHASE)),
  "viewfinder-width": ignored(option("PIXELS", side, NO_METERING_PHASE)),
  "viewfinder-height": ignored(option("PIXELS", side, NO_METERING_PHASE)),
  "viewfinder-buffer-count": ignored(option("N", read.whole(0), NO_METERING_PHASE)),
  "encoder-libs": refused(option("FOLDER", read.text, "camtool has no encoder plug-ins")),
  "libav-audio": refused(flag(NO_SOUND)),
  "audio-codec": refused(option("NAME", read.text, NO_SOUND)),
  "audio-source": refused(option("NAME", read.text, NO_SOUND)),
  "audio-device": refused(option("NAME", read.text, NO_SOUND)),
  "audio-bitrate": refused(option("RATE", read.text, NO_SOUND)),
  "audio-channels": refused(option("N", read.whole(0), NO_SOUND)),
  "audio-samplerate": refused(option("HZ", read.whole(0), NO_SOUND)),
  "av-sync": refused(option("TIME", read.text, NO_SOUND)),
};

export const ENCODER = {
  codec: option(
    "NAME",
    read.mapped({ h264: "h264", mjpeg: "mjpeg", yuv420: "yuv420", libav: "h264" }),
    "h264, mjpeg or yuv420; by default the name's extension, or h264",
  ),
  bitrate: option("RATE", read.bitsPerSecond, "H.264 bits a second, such as 10M", "b"),
  profile: option("NAME", read.choice("baseline", "main", "high"), "baseline, main or high"),
  level: option("LEVEL", read.choice("4", "4.0", "4.1", "4.2"), "4, 4.1 or 4.2"),
  intra: option("FRAMES", read.whole(0), "Frames between keyframes (one second's worth)", "g"),
  "low-latency": flag("Use the quickest H.264 preset at any size"),
  quality: option("1-100", read.whole(1, 100), "MJPEG quality (50)", "q"),
  "libav-format": option(
    "NAME",
    read.mapped({
      mp4: "mp4",
      mov: "mp4",
      matroska: "matroska",
      mkv: "matroska",
      mpegts: "mpegts",
      h264: "h264",
      mjpeg: "mjpeg",
      rawvideo: "yuv420",
    }),
    "mp4, matroska, mpegts or h264 (bare); by default the name's extension",
  ),
  "libav-video-codec": option("NAME", read.text, "The H.264 encoder that ffmpeg is to use"),
  "libav-video-codec-opts": option("K=V;K=V", read.settings, "Options for that encoder"),
  inline: ignored(flag("every keyframe carries the stream's headers anyway")),
};
