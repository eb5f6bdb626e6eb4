/** What HDR merging and temporal denoise make of shake and of moving things, at the `best` preset. */

import { PHOTOGRAPHS, readSheet, type Scene } from "./motion/scenes.ts";
import {
  AROUND_OBJECT,
  crossing,
  denoiseTrial,
  faintObjectTrial,
  hdrTrial,
  type Motion,
  shifted,
  type Trial,
  unevenlyLit,
} from "./motion/trials.ts";
import type { Row } from "./report.ts";

/** Where a hand-held camera pointed, in pixels, going back from the last frame. */
const WALK = [[0, 0], [1, -1], [3, 0], [2, 2], [4, 1], [3, 3], [5, 4], [4, 6]] as const;
const FAINT_OBJECTS = {
  "brighter by half the noise": [0.5, 0.5, 0.5],
  "of another colour, by half the noise": [0.5, -0.5, 0.5],
};

const signed = (db: number): string => `${db < 0 ? "" : "+"}${db.toFixed(2)}`;
const percent = (share: number): string => `${Math.round(100 * share)}%`;

async function gainRow(
  measure: string,
  { aloneDb, trial }: { aloneDb: number; trial: Trial<{ db: number }> },
): Promise<Row> {
  const gainDb = (await trial(true)).db - aloneDb, compatDb = (await trial(false)).db - aloneDb;
  return {
    measure,
    result: `${signed(gainDb)} dB on ${aloneDb.toFixed(2)} (by brightness alone ${
      signed(compatDb)
    })`,
    target: "no loss",
    met: gainDb >= 0,
  };
}

async function hdrRows(set: string, sheet: Scene, gain: number): Promise<Row[]> {
  const scene = unevenlyLit(sheet), rows: Row[] = [];
  const name = (what: string): string =>
    `HDR against its short frame, ${what}, gain ${gain}, ${set}`;
  for (const pixels of [0, 1, 2, 4, 8]) {
    const trial = await hdrTrial("best", gain, (age) => shifted(scene, pixels * age, 0));
    rows.push(await gainRow(name(`${pixels}-pixel shake`), trial));
  }
  const objects: Record<string, Motion> = {
    "a moving object": (age) => crossing(scene, shifted(scene, 100 - 12 * age, 0), 12)(age),
    // Half of green's light goes to red and blue, so a cell's mean stays.
    "an object of equal brightness": crossing(
      scene,
      (x, y, colour) => scene(x, y, colour) + (colour === 1 ? -0.5 : 0.5) * scene(x, y, 1),
      12,
    ),
  };
  for (const [what, motion] of Object.entries(objects)) {
    rows.push(
      await gainRow(name(what), await hdrTrial("best", gain, motion, { patch: AROUND_OBJECT })),
    );
  }
  return rows;
}

async function denoiseRows(set: string, scene: Scene, gain: number): Promise<Row[]> {
  const cameras: Record<string, Motion> = {
    "tripod": () => scene,
    "hand-held": (age) => shifted(scene, WALK[age][0], WALK[age][1]),
    "panning": (age) => shifted(scene, 2 * age, 0),
  };
  const rows: Row[] = [];
  for (const [camera, motion] of Object.entries(cameras)) {
    const measure = `The eighth frame against one alone, ${camera}, gain ${gain}, ${set}`;
    rows.push(await gainRow(measure, await denoiseTrial("best", gain, motion)));
  }
  return rows;
}

async function faintObjectRows(set: string, scene: Scene): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [what, deviations] of Object.entries(FAINT_OBJECTS)) {
    const trial = await faintObjectTrial("best", 4, scene, deviations);
    const [now, before] = [await trial(true), await trial(false)];
    rows.push({
      measure: `Contrast and trail of a moving object ${what}, gain 4, ${set}`,
      result: `${percent(now.kept)} and ${percent(now.trail)} ` +
        `(by brightness alone ${percent(before.kept)} and ${percent(before.trail)})`,
    });
  }
  return rows;
}

export async function run(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [set, names] of Object.entries(PHOTOGRAPHS)) {
    const sheet = await readSheet(names);
    for (const gain of [1, 4]) rows.push(...await hdrRows(set, sheet, gain));
    for (const gain of [4, 16]) rows.push(...await denoiseRows(set, sheet, gain));
    rows.push(...await faintObjectRows(set, sheet));
  }
  return rows;
}
