// A source and its board's ISP on a model, with the real worker between them.

import { join } from "node:path";
import { openV4l2Camera } from "../../../../sources/v4l2/discover.ts";
import { ROOT } from "../../../support/needs.ts";
import { request, VIDEO_RATE } from "../model_camera.ts";

const BLACK = [4096, 4096, 4096, 4096];
export const PARAMS = { blackLevels: BLACK, colourGains: { r: 1, g: 1, b: 1 }, digitalGain: 1 };

export const measuring = (gain) => ({
  target: "pisp",
  blackLevels: BLACK,
  colourGains: { r: gain, g: gain, b: gain },
});

export async function openSource(query) {
  const notices = [];
  const deviceModel = `${join(ROOT, "tests/models/boards.ts")}?sensors=imx219&speed=4&${query}`;
  const onNotice = (notice) => notices.push(notice);
  const source = await openV4l2Camera(undefined, { sensorHdr: false, deviceModel, onNotice });
  return Object.assign(source, { notices, [Symbol.asyncDispose]: () => source.close() });
}

/** Configures the first mode. Each of `pictures` is a width, a height and a format. */
export async function openIsp(source, pictures, { mayCompress = false, ...setup } = {}) {
  const [mode] = source.info.modes;
  const hardware = { mayCompress };
  const stream = await source.configure({ mode, hflip: false, vflip: false, hardware });
  const crop = { x: 0, y: 0, width: mode.width, height: mode.height };
  const isp = await source.boardIsp.open({
    input: stream.format,
    binning: { across: 1, down: 1 },
    inputBufferCount: 5,
    outputs: pictures.map(([width, height, format]) => (
      { width, height, format, yuvEncoding: "jpeg", crop }
    )),
    outputBufferCount: 2,
    keepsHistory: true,
    ...setup,
  });
  isp.measureAs?.(measuring(1));
  return { stream, isp };
}

export function start(source, buffers) {
  return source.start(buffers, request(0, 10_000, 2, VIDEO_RATE));
}

export const meanOf = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
