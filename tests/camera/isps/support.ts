// Runs the real commands on the models of a Pi's drivers.

import { join } from "node:path";
import { ROOT } from "../../support/needs.ts";

export const BOARDS = { pi4: "bcm2835", pi5: "pisp" };

export function onModel(query) {
  return { env: { CAMTOOL_DEVICE_MODEL: `${join(ROOT, "tests/models/boards.ts")}?${query}` } };
}
