/** Each chart as it was found, and its patches before and after the matrix. */

import { CHART_SRGB } from "../../../../common/colour_chart.ts";
import type { Vector3 } from "../../../../common/matrix3.ts";
import { clamp, mean } from "../../../../common/numbers.ts";
import { encodePicture } from "../../../../formats/picture.ts";
import { srgb } from "../../../../tuning/load/builtin.ts";
import type { FoundChart } from "../../../../tuning/calibrate/chart/find.ts";
import { PATCH_NAMES } from "../../../../tuning/calibrate/chart/layout.ts";
import type { CalibrationLight } from "../../../../tuning/calibrate/fit/lights.ts";
import { percent } from "../../../../tuning/calibrate/maths.ts";
import type { BayerPlanes } from "../../../../tuning/calibrate/planes.ts";
import { drawOverlay } from "../../find_chart/overlay.ts";
import { dataUrl, type Html, html } from "../../../report/html.ts";
import { card, facts } from "../../../report/page.ts";

const PICTURE_QUALITY = 60;

/** As a data URL. */
export async function chartPicture(
  planes: BayerPlanes,
  chart: FoundChart | undefined,
): Promise<string> {
  const image = drawOverlay(planes, chart, []);
  return dataUrl(
    "image/jpeg",
    await encodePicture(image, "jpg", { quality: PICTURE_QUALITY, onNotice: () => {} }),
  );
}

export function picture(label: string, url: string | undefined): Html | undefined {
  return url
    ? html`<img src="${url}" alt="${label}, with the patches that were found ringed">`
    : undefined;
}

function css(linear: Vector3): string {
  return `rgb(${linear.map((level) => Math.round(255 * srgb(clamp(level, 0, 1))))})`;
}

function swatch({ patches, burst }: CalibrationLight, patch: number): Html {
  const result = patches.find((each) => each.patch === patch);
  const fault = burst.map((chart) => chart.patches[patch].fault).find(Boolean);
  const halves = result &&
    `linear-gradient(90deg,${css(result.before)} 50%,${css(result.after)} 50%)`;
  const figures = result
    ? `${result.differenceBefore.toFixed(1)} → ${result.difference.toFixed(1)}`
    : fault;
  return html`
    <div class="patch" title="${PATCH_NAMES[patch]}">
      <div style="background:rgb(${CHART_SRGB[patch].join()})"></div>
      <div style="background:${halves ?? "none"}"></div>
      <span>${figures}</span>
    </div>
  `;
}

export function lightCard(light: CalibrationLight, pictures: ReadonlyMap<string, string>): Html {
  const { burst, patches, temperatureK, ccm, veil, unevenness } = light;
  const { label } = burst[0].shot;
  const worst = patches.reduce((a, b) => b.difference > a.difference ? b : a);
  const before = mean(patches.map(({ differenceBefore }) => differenceBefore));
  const rows = [0, 3, 6].map((at) =>
    ccm.slice(at, at + 3).map((entry) => entry.toFixed(3).padStart(7)).join("")
  );
  return card(
    `${temperatureK} K · ${label}${burst.length > 1 ? ` and ${burst.length - 1} more` : ""}`,
    picture(label, pictures.get(label)),
    html`<div class="patches">${CHART_SRGB.map((_, patch) => swatch(light, patch))}</div>`,
    facts([
      ["Mean difference", `${before.toFixed(2)} → ${light.meanDifference.toFixed(2)}`],
      ["Worst", `${worst.difference.toFixed(1)}, ${PATCH_NAMES[worst.patch]}`],
      ["Flare removed", veil !== 0 && `${percent(veil)} of white`],
      ["Uneven light removed", unevenness !== 0 && percent(unevenness)],
    ]),
    html`<pre class="matrix">${rows.join("\n")}</pre>`,
  );
}
