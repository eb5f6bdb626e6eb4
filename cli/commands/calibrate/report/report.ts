/** The page that shows what a calibration saw and what it made of that. */

import type { Calibration } from "../../../../tuning/calibrate/calibrate.ts";
import { parametersIn } from "../../../../tuning/calibrate/output/existing.ts";
import type { CalibratedTuning } from "../../../../tuning/calibrate/output/tuning.ts";
import { type Content, html } from "../../../report/html.ts";
import { card, columns, facts, listing, page, section } from "../../../report/page.ts";
import STYLE from "./calibration.css" with { type: "text" };
import { lightCard, picture } from "./charts.ts";
import {
  aberrationCard,
  curveCard,
  greensCard,
  noiseCard,
  shadingCards,
  toneCard,
} from "./plots.ts";
import { summaryOf } from "./summary.ts";

export interface CalibrationRun {
  folder: string;
  calibration: Calibration;
  advice: readonly string[];
  /** By shot's label. */
  pictures: ReadonlyMap<string, string>;
  tunings: readonly (CalibratedTuning & { path: string })[];
}

function cards(title: string, all: Content[], lead?: string): Content {
  const shown = all.filter(Boolean);
  return shown.length > 0 &&
    section(title, lead && html`<p class="quiet">${lead}</p>`, columns(shown));
}

function fitCards({ calibration, tunings }: CalibrationRun): Content[] {
  const { curve, lights, noise, greens, config } = calibration;
  const contrast = tunings[0] &&
    parametersIn<{ gamma_curve?: number[] }>(tunings[0].document, "rpi.contrast");
  return [
    curve && curveCard(curve, lights),
    noise && noiseCard(noise),
    greens && greensCard(greens),
    contrast?.gamma_curve && toneCard(contrast.gamma_curve, config.gamma.target),
  ];
}

export async function calibrationReport(run: CalibrationRun): Promise<string> {
  const { folder, calibration, advice, pictures, tunings } = run;
  const { typical, used, rejected, flats, shading, aberration, lights, charts, isMono } =
    calibration;
  const aspect = typical.format.width / typical.format.height;
  const lensCards = await Promise.all([
    ...shading && flats.length ? shadingCards(shading, aspect) : [],
    ...aberration ? [aberrationCard(aberration, aspect)] : [],
  ]);
  const body = [
    card(
      "",
      facts(summaryOf(calibration)),
      advice.map((line) => html`<p class="warning">${line}</p>`),
    ),
    cards(
      "Rejected shots",
      rejected.map(({ label, reason }) =>
        card(label, html`<p class="warning">${reason}</p>`, picture(label, pictures.get(label)))
      ),
    ),
    cards("Fits", fitCards(run)),
    cards("Lens", lensCards),
    isMono
      ? cards(
        "Charts",
        charts.map(({ shot: { label } }) => card(label, picture(label, pictures.get(label)))),
      )
      : cards(
        "Charts",
        lights.map((light) => lightCard(light, pictures)),
        "Each patch has the chart's own colour on top. Below it are the camera's before the matrix " +
          "(left) and after it (right), and their CIEDE2000 differences. About 2 is just visible.",
      ),
    section(
      "Files",
      listing("Shots used", used.map(({ label, kind }) => `${kind.padEnd(6)}${label}`).join("\n")),
      tunings.map(({ path, measured, text }) => listing(`${path}: ${measured.join(", ")}`, text)),
    ),
  ];
  return page({ kind: "Calibration", subject: folder, body, style: STYLE });
}
