/**
 * One white balance for several cameras. The first camera's estimator searches the zones of them
 * all. Sensors see one light in different colours, so zones and gains pass from one to another by
 * the ratio of their calibrated greys at the light's temperature.
 */

import { mean } from "../../common/numbers.ts";
import { UsableZones } from "../awb/zones.ts";
import type { ColourGuidance, ColourLoop, ColourView } from "./guidance.ts";

/** What turns `own` camera's R/G and B/G into those of `lead`. */
function ratiosTo(
  lead: ColourView,
  own: ColourView,
  temperatureK: number,
): { r: number; b: number } {
  const [to, from] = [lead, own].map(({ estimator }) => estimator.greyAt?.(temperatureK));
  return to && from ? { r: to.r / from.r, b: to.b / from.b } : { r: 1, b: 1 };
}

/** The cameras' grids, one below another. */
function pooledZones(views: readonly ColourView[], temperatureK: number): UsableZones {
  const grids = views.flatMap((view) => view.zones ? [{ view, zones: view.zones }] : []);
  const rowsOf = ({ gridSize, columns }: UsableZones): number => gridSize / columns;
  const columns = Math.max(1, ...grids.map(({ zones }) => zones.columns));
  const pool = new UsableZones(columns, grids.reduce((sum, { zones }) => sum + rowsOf(zones), 0));
  const level = mean(views.map(({ summary }) => summary.level));
  let topRow = 0;
  for (const { view, zones } of grids) {
    const { r, b } = ratiosTo(views[0], view, temperatureK);
    // An estimator that trusts bright zones would otherwise hear only the brightest camera.
    const g = level / view.summary.level;
    for (let zone = 0; zone < zones.count; zone++) {
      const row = topRow + Math.floor(zones.places[zone] / zones.columns);
      const place = row * columns + zones.places[zone] % zones.columns;
      pool.add(place, zones.r[zone] * r * g, zones.g[zone] * g, zones.b[zone] * b * g);
    }
    topRow += rowsOf(zones);
  }
  return pool;
}

export class SharedColour {
  #loop?: { awb: ColourLoop; lead: ColourView; latest: ColourGuidance };

  /** Moves one frame's way, on each camera's latest frame. */
  advance(views: readonly ColourView[]): void {
    const [lead] = views;
    const awb = this.#loop?.lead.revision === lead.revision ? this.#loop.awb : lead.awb.twin();
    const meanOf = (key: keyof ColourView["summary"]): number =>
      mean(views.map(({ summary }) => summary[key]));
    const summary = { r: meanOf("r"), b: meanOf("b"), level: meanOf("level"), lux: meanOf("lux") };
    const isLuxMeasured = views.every((view) => view.isLuxMeasured);
    awb.learn(
      summary,
      ({ temperatureK }) =>
        lead.estimator.estimate(pooledZones(views, temperatureK), summary.lux, isLuxMeasured),
    );
    this.#loop = { awb, lead, latest: awb.step() };
  }

  guidanceFor(view: ColourView): ColourGuidance | undefined {
    if (!this.#loop) return undefined;
    const { lead, latest } = this.#loop;
    const { r, b } = ratiosTo(lead, view, latest.temperatureK);
    return { ...latest, gains: { r: latest.gains.r * r, g: 1, b: latest.gains.b * b } };
  }
}
