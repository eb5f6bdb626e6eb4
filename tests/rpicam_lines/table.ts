// The reference table of real command lines, and what a line's own words ask for.

import { REFERENCE } from "../support/needs.ts";

const SENSOR_SIZES = {
  imx296: [1456, 1088],
  imx219: [3280, 2464],
  imx477: [4056, 3040],
  imx708: [4608, 2592],
  ov5647: [2592, 1944],
};

export class Line {
  /** `meaning` says what a pass is, and `model` is the query for tests/models/boards.ts. */
  constructor(command, meaning, model) {
    Object.assign(this, { command, meaning, model });
    this.words = command.split(" | ")[0].match(/"[^"]*"|\S+/g)
      .flatMap((word) => /^(--[\w-]+)=(.*)/.exec(word)?.slice(1) ?? word.replace(/^-t0$/, "-t 0"))
      .flatMap((word) => word === "-t 0" ? ["-t", "0"] : word.replaceAll('"', ""));
    this.program = this.words[0];
  }

  has(...names) {
    return this.words.some((word) => names.includes(word));
  }

  option(...names) {
    const at = this.words.findIndex((word) => names.includes(word));
    return at < 0 ? undefined : this.words[at + 1];
  }

  get output() {
    return this.option("-o", "--output");
  }

  /** 0 is until it is stopped. */
  get timeoutMs() {
    return Number(this.option("-t", "--timeout") ?? 5000);
  }

  get fps() {
    return Number(this.option("--framerate") ?? 30);
  }

  get sensor() {
    return new URLSearchParams(this.model).get("sensors").split(",")[this.option("--camera") ?? 0];
  }

  /** The picture's width and height. */
  get size() {
    const mode = this.option("--mode")?.split(":").map(Number);
    const whole = this.has("--hdr") ? [2304, 1296] : mode ?? SENSOR_SIZES[this.sensor];
    const [width, height] = this.program.endsWith("vid") ? [640, 480] : whole;
    return [Number(this.option("--width") ?? width), Number(this.option("--height") ?? height)];
  }

  /** Another line like this one, to compare it with. */
  changed(change) {
    return new Line(change(this.command), this.meaning, this.model);
  }
}

export function readTable() {
  return Deno.readTextFileSync(`${REFERENCE}/rpicam-lines.tsv`).trimEnd().split("\n").slice(1)
    .map((row) => row.split("\t"))
    .map(([, command, , meaning, model]) => new Line(command, meaning, model));
}
