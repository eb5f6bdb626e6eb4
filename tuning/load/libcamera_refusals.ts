/**
 * What libcamera 0.7.1 will not take in an algorithm's block. It is little: most values have no range
 * there, and one that cannot be read is passed over for its default. camtool stops only at faults that
 * are listed here, and `validate` also reports those that camtool itself could live with.
 */

import { ZONE_GRID } from "../../algorithms/alsc/schema.ts";
import type { Target } from "../../isp/statistics.ts";
import { ABERRATION_KEYS } from "./aberration_sign.ts";
import type { Path } from "./findings.ts";
import { blockOf, scalarOf } from "./values.ts";
import { MAX_LIST_LENGTH } from "../../algorithms/schema.ts";

const WEIGHT_COUNTS: Record<Target, number> = { bcm2835: 15, pisp: 225 };

export interface Refusal {
  path: Path;
  /** What libcamera wants there, as a noun phrase. */
  wanted: string;
  /** Whether the whole program ends, where otherwise only the camera fails to open. */
  aborts: boolean;
}

export interface ReadingContext {
  target: Target;
  /** Whether a whole number is spelt in digits alone, which only the text can tell. */
  isInDigits?(path: Path): boolean;
}

/** A value as libcamera sees it: any key may be asked of anything, and may give nothing. */
class Place {
  readonly value: unknown;
  readonly path: Path;
  readonly reading: ReadingContext & { refusals: Refusal[] };

  constructor(value: unknown, path: Path, reading: Place["reading"]) {
    this.value = typeof value === "string" ? scalarOf(value) : value;
    this.path = path;
    this.reading = reading;
  }

  get isGiven(): boolean {
    return this.value !== undefined;
  }

  /** NaN unless it is one. */
  get number(): number {
    return typeof this.value === "number" && Number.isFinite(this.value) ? this.value : NaN;
  }

  get isCount(): boolean {
    return Number.isInteger(this.number) && this.number >= 0 && this.number < 2 ** 32 &&
      (this.reading.isInDigits?.(this.path) ?? true);
  }

  /** The entries of a list or a block. */
  get children(): Place[] {
    const { value, path, reading } = this;
    const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(blockOf(value));
    // Anything longer is far past every limit, and is reported as that.
    return entries.slice(0, MAX_LIST_LENGTH + 1).map(([key, child]) =>
      new Place(child, [...path, key], reading)
    );
  }

  at(key: string): Place {
    return new Place(blockOf(this.value)[key], [...this.path, key], this.reading);
  }

  need(isMet: boolean, wanted: string, aborts = false): boolean {
    if (!isMet) this.reading.refusals.push({ path: this.path, wanted, aborts });
    return isMet;
  }
}

function needNumbersAt(place: Place, ...keys: string[]): void {
  for (const key of keys) place.at(key).need(!Number.isNaN(place.at(key).number), "a number");
}

/** Gives the entries, or none if the list itself is wrong. */
function needList(
  place: Place,
  fits: (length: number) => boolean,
  wanted: string,
  aborts = false,
): Place[] {
  const { value, children } = place;
  if (!place.need(Array.isArray(value) && fits(value.length), wanted, aborts)) return [];
  for (const entry of children) entry.need(!Number.isNaN(entry.number), "a number", aborts);
  return children;
}

function needTable(place: Place, count: number): void {
  needList(place, (length) => length === count, `a list of ${count} numbers`);
}

function needRising(places: Place[], from = -Infinity): void {
  places.forEach((place, at) => {
    const before = places[at - 1]?.number ?? from;
    place.need(!(place.number <= before), `a number above ${before}`);
  });
}

const arePairs = (length: number): boolean => length > 0 && length % 2 === 0;

function needCurve(place: Place): void {
  if (!Number.isNaN(place.number)) return;
  needRising(needList(place, arePairs, "x, y pairs").filter((_, at) => at % 2 === 0));
}

function needCurveIfGiven(place: Place): void {
  if (place.isGiven) needCurve(place);
}

function needBound(place: Place): void {
  place.at("bound").need(
    /^(lower|upper)$/i.test(String(place.at("bound").value)),
    "LOWER or UPPER",
  );
}

/** Every key of such a block is read as a mode, even a note. */
function modesIn(place: Place, aborts = false): Place[] {
  return place.children.filter((mode) =>
    mode.need(mode.children.length > 0, "a mode, as every key here is read as one", aborts)
  );
}

function needModes(place: Place): Place[] {
  place.need(!Array.isArray(place.value) && place.children.length > 0, "at least one named mode");
  return modesIn(place);
}

function readChannel(channel: Place): void {
  for (const mode of needModes(channel.at("metering_modes"))) {
    needTable(mode.at("weights"), WEIGHT_COUNTS[channel.reading.target]);
  }
  for (const mode of needModes(channel.at("exposure_modes"))) {
    const times = needList(mode.at("shutter"), (length) => length > 1, "2 or more numbers");
    const fits = (length: number): boolean => times.length ? length === times.length : length > 1;
    needList(mode.at("gain"), fits, "as many numbers as shutter");
  }
  const constraints = channel.at("constraint_modes").children.flatMap(({ children }) => children);
  for (const constraint of constraints) {
    needBound(constraint);
    needNumbersAt(constraint, "q_lo", "q_hi");
    needCurve(constraint.at("y_target"));
  }
  for (const constraint of channel.at("channel_constraints").children) {
    constraint.at("channel").need(constraint.at("channel").isCount, "a whole number");
    needBound(constraint);
    needNumbersAt(constraint, "factor");
  }
  needCurve(channel.at("y_target"));
}

function readAgc(block: Place): void {
  const channels = block.at("channels");
  if (!channels.isGiven) return readChannel(block);
  channels.need(channels.children.length > 0, "at least one channel");
  channels.children.forEach(readChannel);
}

function readAwb(block: Place): void {
  const [curve, modes, priors] = ["ct_curve", "modes", "priors"].map((key) => block.at(key));
  if (curve.isGiven) {
    needList(curve, (length) => length > 3 && length % 3 === 0, "2 or more triples");
  }
  if (modes.isGiven) needModes(modes).forEach((mode) => needNumbersAt(mode, "lo", "hi"));
  if (priors.isGiven) priors.need(priors.children.length > 0, "at least one prior");
  for (const prior of priors.children) {
    needNumbersAt(prior, "lux");
    needCurve(prior.at("prior"));
  }
  needRising(priors.children.map((prior) => prior.at("lux")));
  for (const reach of [block.at("transverse_pos"), block.at("transverse_neg")]) {
    reach.need(!(reach.number <= 0), "a number above 0");
  }
}

function readAlsc(block: Place): void {
  const { columns, rows } = ZONE_GRID[block.reading.target];
  const [corner, asymmetry] = [block.at("corner_strength"), block.at("asymmetry")];
  if (corner.isGiven) {
    corner.need(!(corner.number <= 1), "a number above 1");
    asymmetry.need(!(asymmetry.number < 0), "0 or more");
  } else if (block.at("luminance_lut").isGiven) {
    needTable(block.at("luminance_lut"), columns * rows);
  }
  for (const { children } of [block.at("calibrations_Cr"), block.at("calibrations_Cb")]) {
    for (const calibration of children) {
      needNumbersAt(calibration, "ct");
      needTable(calibration.at("table"), columns * rows);
    }
    needRising(children.map((calibration) => calibration.at("ct")), 0);
  }
}

function readCcm(block: Place): void {
  const { children } = block.at("ccms");
  needCurveIfGiven(block.at("saturation"));
  block.at("ccms").need(children.length > 0, "at least one matrix");
  for (const calibration of children) {
    needNumbersAt(calibration, "ct");
    needTable(calibration.at("ccm"), 9);
  }
  needRising(children.map((calibration) => calibration.at("ct")));
}

function readCac(block: Place): void {
  const tables = ABERRATION_KEYS.map((key) => block.at(key));
  if (!tables.every(({ isGiven }) => isGiven)) return;
  if (!block.need(block.reading.target === "pisp", "no tables, as bcm2835 has no such stage")) {
    return;
  }
  for (const table of tables) table.need(table.children.length === 81, "a list of 81 numbers");
}

function readHdr(block: Place): void {
  for (const mode of modesIn(block, true)) {
    const cadence = needList(
      mode.at("cadence"),
      (length) => length > 0,
      "a list of channels",
      true,
    );
    for (const channel of [...cadence, ...mode.at("channel_map").children]) {
      channel.need(channel.isCount, "a whole number, in digits alone", true);
    }
    for (const targets of [mode.at("hi_quantile_targets"), mode.at("quantile_targets")]) {
      if (targets.isGiven) needList(targets, arePairs, "pairs of numbers", true);
    }
    const [factors, power] = [mode.at("contrast_adjustments"), mode.at("diff_power")];
    if (factors.isGiven) needList(factors, () => true, "a list of numbers", true);
    power.need(!(power.isCount && power.number > 15 && power.number < 256), "at most 15", true);
  }
}

const READERS: Record<string, ((block: Place) => void) | undefined> = {
  "rpi.agc": readAgc,
  "rpi.alsc": readAlsc,
  "rpi.awb": readAwb,
  "rpi.cac": readCac,
  "rpi.ccm": readCcm,
  "rpi.contrast": (block) => needCurve(block.at("gamma_curve")),
  "rpi.decompand": (block) => needCurve(block.at("decompand_curve")),
  "rpi.dpc"(block) {
    const strength = block.at("strength");
    const isRead = Number.isInteger(strength.number) && Math.abs(strength.number) < 2 ** 31;
    strength.need(!isRead || (strength.number >= 0 && strength.number <= 2), "0, 1 or 2");
  },
  "rpi.geq"(block) {
    const slope = block.at("slope");
    slope.need(!(slope.number < 0 || slope.number >= 1), "a number from 0 to below 1");
    needCurveIfGiven(block.at("strength"));
  },
  "rpi.hdr": readHdr,
  "rpi.lux": (block) =>
    needNumbersAt(
      block,
      "reference_shutter_speed",
      "reference_gain",
      "reference_Y",
      "reference_lux",
    ),
  "rpi.noise": (block) => needNumbersAt(block, "reference_constant", "reference_slope"),
};

export function findRefusals(
  { name, value, path }: { name: string; value: unknown; path: Path },
  reading: ReadingContext,
): Refusal[] {
  const refusals: Refusal[] = [];
  READERS[name]?.(new Place(value, path, { ...reading, refusals }));
  return refusals;
}
