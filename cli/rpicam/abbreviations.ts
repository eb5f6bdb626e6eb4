/** rpicam-apps takes any beginning of an option's name that fits no other, such as `--list`. */

import type { OptionTable } from "../options/option.ts";

const words = (text: string): string[] => text.trim().split(/\s+/);

const COMMON = words(`
  help version list-cameras camera verbose config info-text width height timeout output nopreview
  post-process-file post-process-libs preview fullscreen qt-preview preview-libs preview-backend
  hflip vflip rotation roi shutter analoggain gain metering exposure ev awb awbgains ccm flush wrap
  brightness contrast saturation sharpness framerate denoise tuning-file mode no-raw hdr
  viewfinder-width viewfinder-height viewfinder-mode viewfinder-buffer-count buffer-count
  lores-width lores-height lores-par autofocus-mode autofocus-range autofocus-speed autofocus-window
  lens-position metadata metadata-format flicker-period`);
const STILL = words(`
  quality exif timelapse framestart datetime timestamp restart keypress signal thumb encoding raw
  latest immediate autofocus-on-capture zsl`);
const VIDEO = words(`
  bitrate profile level intra inline codec save-pts quality listen keypress signal initial split
  segment circular frames sync low-latency encoder-libs libav-video-codec libav-video-codec-opts
  libav-format libav-audio audio-codec audio-source audio-device audio-channels audio-bitrate
  audio-samplerate av-sync`);

/** camtool's own options are not among these, so a new one never spoils a script's short form. */
function rpicamOptionsOf(command: string): string[] {
  return [...COMMON, ...command === "hello" ? [] : command === "still" ? STILL : VIDEO];
}

export function withFullNames(
  args: readonly string[],
  command: string,
  table: OptionTable,
): string[] {
  return args.map((argument) =>
    argument.replace(/^--([^=]+)/, (given, start: string) => {
      const fitting = rpicamOptionsOf(command).filter((name) => name.startsWith(start));
      return fitting.length === 1 && !Object.hasOwn(table, start) ? `--${fitting[0]}` : given;
    })
  );
}
