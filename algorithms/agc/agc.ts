/** Automatic exposure: hands frames and controls to its channels, which take turns. */

import * as v from "valibot";
import { clamp } from "../../common/numbers.ts";
import {
  type Algorithm,
  defineAlgorithm,
  type Environment,
  type Frame,
  hasMode,
  type Measurements,
} from "../algorithm.ts";
import type { Controls } from "../controls.ts";
import type { Survey } from "../group/guidance.ts";
import { type AgcResult, type ExposureSplit, type FrameResults, luxOf } from "../results.ts";
import type { CameraMode } from "../sensor.ts";
import { isNearGoal, sensorGave } from "./arrival.ts";
import { AgcChannel, type Wish } from "./channel.ts";
import { keepForMetering } from "./metering.ts";
import { type AgcParameters, agcSchema } from "./schema.ts";
import { ExposureSettings, isExposureFrozen } from "./settings.ts";

/** Added to the tuning's stable region, within which exposure may rest for good. */
const SETTLED_MARGIN = 0.015;

const MANUAL_CONTROLS = [
  "AeEnable",
  "ExposureTimeMode",
  "ExposureTime",
  "AnalogueGainMode",
  "AnalogueGain",
  "FrameDurationLimits",
] as const;

/** The controls that act through the sensor, and so reach the frames only after its delays. */
export const EXPOSURE_CONTROLS = [
  ...MANUAL_CONTROLS,
  "ExposureValue",
  "AeMeteringMode",
  "AeExposureMode",
  "AeConstraintMode",
  "AeFlickerPeriod",
] as const;

class Agc implements Algorithm {
  readonly #environment: Environment;
  readonly #settings: ExposureSettings;
  readonly #channels: AgcChannel[];
  #totals: (number | undefined)[] = [];
  #cadence: readonly number[] = [];
  #turn = 0;
  #lastAnswered?: AgcResult;
  #limitsAreReported = false;

  constructor(parameters: AgcParameters, environment: Environment) {
    this.#environment = environment;
    this.#settings = new ExposureSettings(environment.onNotice);
    this.#channels = ("channels" in parameters ? parameters.channels : [parameters])
      .map((channel, index) => new AgcChannel(index, channel, this.#settings, environment));
    environment.shared.agcChannelCount = this.#channels.length;
    environment.shared.maxDigitalGain = this.#channels[0].parameters.max_digital_gain;
    this.queueRequest({});
  }

  convergenceFrames(): number {
    const { time, gain } = this.#settings;
    if (time.isManual && gain.isManual) return 0;
    const { cadence } = this.#environment.shared.hdr;
    return this.#channels[0].parameters.convergence_frames * cadence.length;
  }

  inherit(last: Algorithm): void {
    if (!(last instanceof Agc)) return;
    this.#settings.inherit(last.#settings);
    this.#channels.forEach((channel, index) => channel.inherit(last.#channelAt(index)));
    this.#totals = last.#totals;
    this.#turn = last.#turn;
    this.#cadence = last.#cadence;
    this.#lastAnswered = last.#lastAnswered;
  }

  queueRequest(controls: Controls): void {
    const { shared, onNotice } = this.#environment;
    const [main] = this.#channels;
    const known = (control: keyof Controls & `Ae${string}Mode`, modes: Record<string, unknown>) => {
      const name = controls[control];
      return name !== undefined && hasMode(modes, control, name, onNotice) ? name : undefined;
    };
    const metering = known("AeMeteringMode", main.parameters.metering_modes);
    const exposure = known("AeExposureMode", main.parameters.exposure_modes);
    const constraint = known("AeConstraintMode", main.parameters.constraint_modes);
    this.#settings.update(controls);
    for (const channel of this.#channels) {
      channel.chooseModes(metering, exposure, constraint);
      channel.followSettings();
    }
    // The ISP makes one weighted histogram, so every channel has the first one's weights.
    shared.meteringWeights = main.metering.weights;
    this.#limitsAreReported = false;
  }

  configure(mode: CameraMode, results: FrameResults): void {
    this.#limitsAreReported = false;
    this.#catchUp(mode);
    this.#turn = 0;
    this.#lastAnswered = undefined;
    results.agc = this.#channels.map((channel) => channel.configure(mode))[this.#cadence[0]];
  }

  prepare(frame: Frame): void {
    const { report, exposedWith, results } = frame;
    const channel = this.#channelAt(exposedWith?.channel);
    // A frame that got parts of two requests should look like the frame before it.
    const asked = this.#lastAnswered = exposedWith ?? this.#lastAnswered;
    const { timeIsManual, gainIsManual } = asked ?? channel.result!;
    const wanted = asked ? asked.totalUs / (report.exposureUs * report.analogueGain) : 1;
    results.exposure = {
      digitalGain: clamp(wanted, 1, channel.parameters.max_digital_gain),
      locked: channel.lock.update(report.exposureUs, report.analogueGain, channel.result!.targetUs),
      timeIsManual,
      gainIsManual,
    };
  }

  survey(frame: Frame, measurements: Measurements, survey: Survey): void {
    const owner = this.#channelAt(frame.exposedWith?.channel);
    const metered = owner.receive(keepForMetering(frame, measurements));
    survey.exposure = owner.viewForGroup(frame.mode, metered);
    survey.otherExposures = this.#environment.shared.hdr.cadence
      .map((index) => this.#channels[index])
      .filter((channel) => channel !== owner)
      .flatMap((channel) => channel.viewForGroup(frame.mode, channel.latestFrame ?? metered) ?? []);
  }

  process(frame: Frame, measurements: Measurements): void {
    const { mode, results } = frame;
    const guided = frame.guidance?.exposure;
    this.#catchUp(mode);
    const lux = luxOf(results);
    const owner = this.#channelAt(frame.exposedWith?.channel);
    const metered = owner.receive(keepForMetering(frame, measurements));
    const ownersWish = owner.wish(metered, lux, guided);
    owner.isSettled = this.#isAsWanted(frame, owner, ownersWish);
    const active = this.#cadence.map((index) => this.#channels[index]);
    frame.settled.exposure = active.includes(owner) && active.every(({ isSettled }) => isSettled);

    const next = active[this.#turn++ % active.length];
    const wish = next === owner ? ownersWish : next.wish(next.latestFrame ?? metered, lux, guided);
    results.agc = next.advance(mode, wish, this.#totals);
    frame.reasons.agc = next.reasons;
    this.#totals[results.agc.channel] = results.agc.totalUs;
  }

  /** A frame may have been asked for under a tuning with more channels. */
  #channelAt(index = 0): AgcChannel {
    return this.#channels[index] ?? this.#channels[0];
  }

  /** What was asked of a frame. One that answers no known request is taken as it is. */
  #askedOf({ exposedWith, report: { exposureUs, analogueGain } }: Frame): ExposureSplit {
    return exposedWith ??
      { exposureUs, analogueGain, digitalGain: 1, totalUs: exposureUs * analogueGain };
  }

  #isAsWanted(frame: Frame, channel: AgcChannel, wish: Wish): boolean {
    const { mode, report } = frame;
    const asked = this.#askedOf(frame);
    const goal = channel.goal(mode, wish, this.#totals);
    if (isExposureFrozen(mode)) this.#reportUnreachableStops(wish.gain, goal);
    const tolerance = channel.parameters.stable_region + SETTLED_MARGIN;
    return sensorGave(report, asked) && isNearGoal(asked, goal, channel.rules(mode), tolerance);
  }

  #reportUnreachableStops(wantedGain: number, goal: ExposureSplit): void {
    const { stops, gain } = this.#settings;
    const givenGain = Math.max(1, goal.digitalGain);
    const fallsShort = stops < 0 ? wantedGain < 0.9 * givenGain : wantedGain > 1.1 * givenGain;
    if (stops === 0 || gain.isManual || !fallsShort) return;
    this.#environment.onNotice(
      `ExposureValue ${stops} is not reached: frames that are already exposed can only be ` +
        `brightened, by at most ${this.#channels[0].parameters.max_digital_gain} times`,
    );
  }

  /** Follows the HDR mode, and reports on the controls once all pending requests are in. */
  #catchUp(mode: CameraMode): void {
    const { shared: { hdr }, onNotice } = this.#environment;
    if (hdr.cadence !== this.#cadence) {
      this.#cadence = hdr.cadence;
      this.#turn = 0;
    }
    if (this.#limitsAreReported) return;
    this.#limitsAreReported = true;
    this.#settings.reportLimits(mode, this.#channels[0].parameters.max_digital_gain);
    const { time, gain, stops } = this.#settings;
    if (!hdr.cadence.includes(0) && (stops !== 0 || (time.value ?? gain.value) !== undefined)) {
      onNotice(`ExposureValue, ExposureTime and AnalogueGain have no effect in HDR ${hdr.mode}`);
    }
  }
}

export const agcAlgorithm = defineAlgorithm({
  name: "rpi.agc",
  reads: ["lux"],
  writes: ["agc", "exposure"],
  controls: EXPOSURE_CONTROLS,
  schema: agcSchema,
  create: (parameters, environment) => new Agc(parameters, environment),
});

/** Stands in where a tuning has no AGC, since the sensor must still be told something. */
export const manualExposureAlgorithm = defineAlgorithm<unknown>({
  name: "manual.agc",
  writes: ["agc", "exposure"],
  controls: MANUAL_CONTROLS,
  schema: () => v.unknown(),
  create(_, environment) {
    environment.onNotice(
      "The tuning has no rpi.agc, so exposure time and gain stay manual unless a plug-in sets them",
    );
    const weights = Array(environment.target === "pisp" ? 225 : 15).fill(1);
    const parameters = v.parse(agcSchema(environment.target), {
      metering_modes: { matrix: { weights } },
      exposure_modes: { normal: { shutter: [1, 1], gain: [1, 1] } },
      constraint_modes: { normal: [] },
      y_target: 0.16,
      default_exposure_time: 10_000,
    });
    const agc = new Agc(parameters, environment);
    agc.queueRequest({ AeEnable: false });
    return {
      queueRequest: ({ ExposureTime, AnalogueGain, FrameDurationLimits }) =>
        agc.queueRequest({ ExposureTime, AnalogueGain, FrameDurationLimits }),
      inherit(last) {
        agc.inherit(last);
        agc.queueRequest({ AeEnable: false });
      },
      configure: (mode, results) => agc.configure(mode, results),
      prepare: (frame) => agc.prepare(frame),
      process: (frame, measurements) => agc.process(frame, measurements),
    };
  },
});
