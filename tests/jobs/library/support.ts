import { openCamera } from "../../../mod.ts";
import { TINY } from "../../support/cli.ts";

/** A library camera that keeps its notices. It is started unless `start` is null. */
export async function libraryCamera(start = {}, options = {}) {
  const notices = [];
  const camera = await openCamera({
    camera: TINY,
    onNotice: (text) => notices.push(text),
    ...options,
  });
  if (start) await camera.start({ threads: 1, ...start });
  return Object.assign(camera, { notices });
}

export function meanLuma({ data, width, height }) {
  return data.subarray(0, width * height).reduce((sum, level) => sum + level, 0) / width / height;
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
