/**
 * Automatic white balance (AWB) finds the red and blue gains that make grey things come out grey.
 *
 * The frame is cut into zones, and those too dark or clipped to show a colour are dropped (zones.ts).
 * An estimator then guesses the light from the rest. Two of them try the lights along the sensor's
 * calibrated curve, allowing for how likely each is at this brightness. The learned one compares the
 * zones' colours with those of real scenes (learned/search.ts), and the Bayesian one takes the light
 * that leaves the most zones near grey (bayes.ts). Without a calibration, grey world assumes that the
 * scene is grey on average (grey_world.ts).
 *
 * This file puts that into time. An estimate is costly, so one is made on every frame only at the
 * start, and then now and again. The gains move a share of the way to it on each frame. Lens shading
 * follows the estimate and changes the zones in turn, so the balance counts as settled only when two
 * estimates in a row agree. For the learned estimator, an unchanged scene's zones are averaged
 * (steady_zones.ts), and so are its estimates (steady_mean.ts). Manual gains, or a group's, take the
 * place of all this.
 */

import { UNIT_GAINS } from "../../common/numbers.ts";
import type { Statistics } from "../../isp/statistics.ts";
import type { Algorithm, AlgorithmFrame, Environment, FrameMeasurements } from "../algorithm.ts";
import { type ControlRanges, FIXED_CHOICES, fixedRanges, modeChoices } from "../control_ranges.ts";
import type { Controls } from "../controls.ts";
import type { ColourGuidance, ColourLoop, GroupSurvey } from "../group/guidance.ts";
import { type ScheduleParameters, SolveSchedule } from "../solve_schedule.ts";
import { type AwbStatus, type FrameResults, luxOf, type WhiteBalance } from "../results.ts";
import type { CameraMode } from "../sensor.ts";
import type { Estimator } from "./estimator.ts";
import type { Locus } from "./locus.ts";
import { areAlike, colourChange, type FrameSummary, summaryOf } from "./frame_summary.ts";
import { between, SteadyMean } from "./steady_mean.ts";
import { SteadyZones } from "./steady_zones.ts";

export const AWB_CONTROLS = [
  "AwbEnable",
  "AwbMode",
  "AwbMethod",
  "ColourGains",
  "ColourTemperature",
] as const;
/** What grey world passes on, since it cannot tell the temperature. */
export const STAND_IN_TEMPERATURE_K = 4500;
const FIRST_TEMPERATURE_K = 4000;

const SETTLED_TOLERANCE = 0.02;
/** Two estimates running that are this close confirm each other. */
const CONFIRMING_TOLERANCE = 0.015;
/** An estimate this far from the present gains is a large change of light. */
const LARGE_CHANGE = 0.04;
/** Estimates of an unchanged scene that still disagree after this many are as good as they get. */
const MOST_CONFIRMATIONS = 4;

export class Awb implements Algorithm, ColourLoop {
  readonly locus?: Locus;
  readonly #estimator: Estimator;
  readonly #environment: Environment;
  readonly #schedule: SolveSchedule;
  readonly #timing: ScheduleParameters;
  readonly #steadyMean = new SteadyMean();
  readonly #steadyZones = new SteadyZones();
  #current: WhiteBalance;
  #goal: WhiteBalance;
  #isManual = false;
  /** How the frame looked at the last estimate; absent once that estimate is stale. */
  #estimatedFrom?: FrameSummary;
  /** Lens shading follows the estimate and feeds the next, so one estimate alone is not final. */
  #confirmationsLeft = MOST_CONFIRMATIONS;
  #framesSinceSearch = 0;
  #revision = {};
  #guidance?: ColourGuidance;

  constructor(parameters: ScheduleParameters, estimator: Estimator, environment: Environment) {
    this.locus = estimator.locus;
    this.#estimator = estimator;
    this.#environment = environment;
    this.#schedule = new SolveSchedule(parameters, "prepared");
    this.#timing = parameters;
    this.#current = this.#goal = this.locus?.balanceAt(FIRST_TEMPERATURE_K) ??
      { gains: UNIT_GAINS, temperatureK: STAND_IN_TEMPERATURE_K };
    this.#publish();
  }

  inherit(last: Algorithm): void {
    if (!(last instanceof Awb)) return;
    this.#schedule.inherit(last.#schedule);
    this.#schedule.solveNext();
    this.#current = last.#current;
    this.#goal = last.#goal;
    this.#isManual = last.#isManual;
    this.#guidance = last.#guidance;
    this.#publish();
  }

  hurry(): void {
    this.#schedule.hurry();
  }

  twin(): Awb {
    const shared = { ...this.#environment.shared };
    const twin = new Awb(this.#timing, this.#estimator, { ...this.#environment, shared });
    twin.inherit(this);
    twin.#guidance = undefined;
    return twin;
  }

  queueRequest(controls: Controls): void {
    const { AwbEnable, AwbMode, AwbMethod } = controls;
    if (AwbMode !== undefined) this.#estimator.chooseMode(AwbMode);
    if (AwbMethod) this.#estimator.chooseMethod(AwbMethod);
    if (AwbMode !== undefined || AwbMethod || (AwbEnable && this.#isManual)) {
      this.#estimatedFrom = undefined;
      this.#revision = {};
      if (!this.#environment.compat) this.#schedule.solveNext();
    }
    const manual = this.#manualBalance(controls);
    if (manual || AwbEnable !== undefined) this.#isManual = manual !== undefined || !AwbEnable;
    if (this.#isManual) this.#current = this.#goal = manual ?? this.#current;
    this.#publish();
  }

  controlRanges({ isMono }: CameraMode): ControlRanges {
    const { modes, locus, defaultMethod } = this.#estimator;
    return isMono ? {} : {
      ...fixedRanges("AwbEnable", "ColourGains"),
      ...modes && { AwbMode: modeChoices(modes) },
      ...defaultMethod && { AwbMethod: { ...FIXED_CHOICES.AwbMethod, default: defaultMethod } },
      ...locus && { ColourTemperature: locus.rangeK },
    };
  }

  #manualBalance({ ColourGains, ColourTemperature: wantedK }: Controls): WhiteBalance | undefined {
    const { onNotice } = this.#environment;
    if (ColourGains) {
      if (wantedK !== undefined) onNotice("ColourTemperature is ignored beside ColourGains");
      const gains = { r: ColourGains[0], g: 1, b: ColourGains[1] };
      return { gains, temperatureK: this.locus?.temperatureOf(gains) ?? STAND_IN_TEMPERATURE_K };
    }
    if (wantedK === undefined) return undefined;
    const balance = this.locus?.balanceAt(wantedK);
    if (!balance) {
      onNotice("ColourTemperature is ignored: grey world cannot turn it into gains");
    } else if (balance.temperatureK !== wantedK) {
      onNotice(`ColourTemperature ${wantedK} is limited to ${balance.temperatureK} by the tuning`);
    }
    return balance;
  }

  configure(_: CameraMode, results: FrameResults): void {
    results.awb = this.#publish();
  }

  prepare(frame: AlgorithmFrame): void {
    frame.settled.colour = this.step().isSettled;
    frame.results.awb = this.#publish();
  }

  step(): ColourGuidance {
    this.#current = between(this.#current, this.#goal, this.#schedule.nextSpeed());
    return { ...this.#current, isSettled: this.#isSettled() };
  }

  survey({ mode }: AlgorithmFrame, { statistics }: FrameMeasurements, survey: GroupSurvey): void {
    if (this.#isManual || mode.isMono) return;
    const estimator = this.#estimator;
    const summary = this.#summaryOf(statistics, survey.lux);
    const zones = estimator.zonesOf(statistics);
    const isLuxMeasured = survey.luxPerLevel !== undefined;
    const revision = this.#revision;
    survey.colour = { awb: this, estimator, revision, zones, summary, isLuxMeasured };
  }

  process(frame: AlgorithmFrame, { statistics }: FrameMeasurements): void {
    const estimator = this.#estimator;
    const lux = luxOf(frame.results);
    const guidance = this.#guidance = this.#isManual ? undefined : frame.guidance?.colour;
    if (guidance) {
      this.#current = this.#goal = { gains: guidance.gains, temperatureK: guidance.temperatureK };
    } else {
      const isLuxMeasured = frame.results.lux !== undefined;
      const summary = this.#summaryOf(statistics, lux);
      const steady = this.#steadied(statistics, summary);
      this.learn(summary, () => estimator.estimate(estimator.zonesOf(steady), lux, isLuxMeasured));
    }
    frame.reasons.awb = {
      goal: this.#goal,
      framesSinceSearch: this.#framesSinceSearch,
      ...guidance ? { isByGroup: true } : { search: estimator.lastSearch },
    };
    frame.settled.colour = this.#isSettled();
  }

  learn(
    summary: FrameSummary,
    estimateAfter: (last: WhiteBalance) => WhiteBalance | undefined,
  ): void {
    const { fastConvergence } = this.#environment;
    if (!this.#estimatedFrom || !areAlike(summary, this.#estimatedFrom)) {
      this.#confirmationsLeft = MOST_CONFIRMATIONS;
    }
    this.#framesSinceSearch++;
    const isDue = this.#schedule.nextIsSolve();
    // Fast convergence estimates whenever the scene changes, and only then: noise can tip the
    // search between two lights that explain one scene equally well.
    if (this.#isManual || !(fastConvergence ? this.#confirmationsLeft > 0 : isDue)) return;
    let estimate = estimateAfter(this.#goal) ?? this.#goal;
    if (this.#confirmationsLeft === MOST_CONFIRMATIONS) this.#steadyMean.restart();
    else if (this.#estimator.lastSearch?.learned) {
      estimate = this.#steadyMean.add(estimate, summary);
    }
    const agrees = colourChange(estimate.gains, this.#goal.gains) <= CONFIRMING_TOLERANCE;
    this.#confirmationsLeft = agrees ? 0 : Math.max(0, this.#confirmationsLeft - 1);
    this.#estimatedFrom = summary;
    this.#goal = estimate;
    this.#framesSinceSearch = 0;
    const isLarge = colourChange(estimate.gains, this.#current.gains) > LARGE_CHANGE;
    if (fastConvergence && isLarge) this.#schedule.hurry();
  }

  #steadied(statistics: Statistics, summary: FrameSummary): Statistics {
    if (this.#isManual || !this.#estimator.isLearned?.()) return statistics;
    const zones = this.#steadyZones.add(statistics.zones, summary);
    // Estimates from noisier zones would only hold the better ones back.
    if (this.#steadyZones.isImproving) this.#steadyMean.restart();
    return { ...statistics, zones };
  }

  #summaryOf({ zones }: Statistics, lux: number): FrameSummary {
    const { target, shared } = this.#environment;
    return summaryOf(zones, lux, target === "bcm2835" ? shared.shading : undefined);
  }

  #isSettled(): boolean {
    if (this.#isManual) return true;
    return this.#guidance?.isSettled ?? (this.#confirmationsLeft === 0 &&
      colourChange(this.#current.gains, this.#goal.gains) <= SETTLED_TOLERANCE);
  }

  #publish(): AwbStatus {
    return this.#environment.shared.awb = {
      ...this.#current,
      knowsTemperature: this.locus !== undefined,
      isManual: this.#isManual,
    };
  }
}
