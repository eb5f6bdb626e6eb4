// Reads pictures of the simulator's studio scene.

import { STUDIO_CHART } from "../../sources/sim/scenes/scenes.ts";

/** The mean colour of a small square of a headerless RGB picture. */
export function meanAt({ data, width }, centreX, centreY, reach = 3) {
  const sums = [0, 0, 0];
  for (let y = Math.round(centreY) - reach; y <= Math.round(centreY) + reach; y++) {
    for (let x = Math.round(centreX) - reach; x <= Math.round(centreX) + reach; x++) {
      for (let channel = 0; channel < 3; channel++) {
        sums[channel] += data[3 * (y * width + x) + channel];
      }
    }
  }
  return sums.map((sum) => sum / (2 * reach + 1) ** 2);
}

/** A patch of the colour chart, counted in reading order. */
export function patch(picture, index) {
  const { x, y, pitch } = STUDIO_CHART;
  const { width, height } = picture;
  return meanAt(
    picture,
    width / 2 + height * (x + pitch * (index % 6)),
    height / 2 + height * (y + pitch * Math.floor(index / 6)),
    Math.floor(height / 80),
  );
}

export function rgbFile(path, width = 320, height = 240) {
  const data = Deno.readFileSync(path);
  if (data.length !== 3 * width * height) throw new Error(`${path} is not ${width}x${height}`);
  return { data, width, height };
}

export function meanDifference(first, second) {
  return first.reduce((sum, value, at) => sum + Math.abs(value - second[at]), 0) / first.length;
}
