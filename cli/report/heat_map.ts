/** A grid of numbers as a small picture with its scale. */

import { clamp, lerp, type Range } from "../../common/numbers.ts";
import { encodePng } from "../../formats/png.ts";
import { dataUrl, figure, type Html, html } from "./html.ts";

export interface HeatMap {
  title: string;
  columns: number;
  rows: number;
  /** In row order. */
  values: ArrayLike<number>;
  /** By default, that of the values. */
  range?: Range;
  /** The width over the height of what the grid covers. */
  aspect?: number;
}

/** Rises steadily in lightness, so that it reads in grey and with any colour vision. */
const RAMP = [[30, 22, 72], [44, 88, 146], [36, 150, 140], [132, 204, 92], [250, 236, 110]];

function colourAt(share: number): number[] {
  const position = clamp(share || 0, 0, 1) * (RAMP.length - 1);
  const stop = Math.min(Math.floor(position), RAMP.length - 2);
  return RAMP[stop].map((level, at) =>
    Math.round(lerp(level, RAMP[stop + 1][at], position - stop))
  );
}

/** Three of these fit side by side in an element of class `heat-maps`. */
export async function heatMap(map: HeatMap): Promise<Html> {
  const { title, columns: width, rows: height, aspect = width / height } = map;
  const values = Array.from(map.values);
  const { min, max } = map.range ?? {
    min: values.reduce((a, b) => Math.min(a, b)),
    max: values.reduce((a, b) => Math.max(a, b)),
  };
  const data = Uint8Array.from(values.flatMap((value) => colourAt((value - min) / (max - min))));
  const png = await encodePng({ width, height, format: "rgb24", yuvEncoding: "jpeg", data });
  const gradient = RAMP.map((colour) => `rgb(${colour})`).join();
  return html`
    <figure class="heat-map">
      <figcaption><b>${title}</b></figcaption>
      <img src="${dataUrl("image/png", png)}" style="aspect-ratio:${aspect}"
        alt="${title}, from ${figure(min)} to ${figure(max)}">
      <div class="scale" style="background:linear-gradient(90deg,${gradient})"></div>
      <div class="ends quiet"><span>${figure(min)}</span><span>${figure(max)}</span></div>
    </figure>
  `;
}
