/**
 * Automatic gain control (AGC) chooses the exposure time and the gain of the frames to come.
 *
 * It works on one number, the total exposure: time multiplied by gain. Each frame's statistics show
 * by what factor that frame was too dark or too bright (metering.ts). That factor, times the exposure
 * which the frame really had, is the total that the scene calls for. Because it starts from what the
 * frame had, and not from the latest request, the sensor's delay of a few frames cannot make it swing.
 * The total in use moves a share of the way there (filter.ts), and is divided into time, analogue gain
 * and digital gain (split.ts). When the frame arrives, digital gain makes up for the sensor's rounding.
 *
 * One such loop is a channel (channel.ts). HDR needs frames of different brightness, so a tuning may
 * have several channels, and the active ones take a frame each in turn. This file hands each frame to
 * the channel that asked for it, and the controls to them all.
 */

import { clamp } from "../../common/numbers.ts";
import {
  activeChannels,
  type Algorithm,
  type AlgorithmFrame,
  defineAlgorithm,
  type Environment,
  type FrameMeasurements,
  hasMode,
} from "../algorithm.ts";
import { type ControlRanges, fixedRanges, modeChoices } from "../control_ranges.ts";
import type { Controls } from "../controls.ts";
import type { GroupSurvey } from "../group/guidance.ts";
import { relativeChange } from "../relative_change.ts";
import { type AgcResult, type ExposureSplit, type FrameResults, luxOf } from "../results.ts";
import type { CameraMode } from "../sensor.ts";
import { isNearGoal, sensorGave } from "./arrival.ts";
import { AgcChannel, type WantedExposure } from "./channel.ts";
import { keepForMetering } from "./metering.ts";
import { type AgcParameters, agcSchema } from "./schema.ts";
import { ExposureSettings, isExposureFrozen } from "./settings.ts";
import { limitTotal } from "./split.ts";

/** Added to the tuning's stable region, within which exposure may rest for good. */
const SETTLED_MARGIN = 0.015;

export const MANUAL_CONTROLS = [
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
  "AeMaxExposureTime",
  "AeMaxGain",
  "AeFlickerPeriod",
  "AeChannels",
  "AeChannelSettings",
] as const;

export class Agc implements Algorithm {
  /** True where exposure is manual only because the tuning has no AGC. */
  protected readonly isStandIn: boolean = false;
  readonly #environment: Environment;
  readonly #settings: ExposureSettings;
  readonly #channels: AgcChannel[];
  #totals: (number | undefined)[] = [];
  #cadence: readonly number[] = [];
  #turn = 0;
  #lastAnswered?: AgcResult;
  #limitsAreReported = false;
  /** In a series, the digital gain that a frame's own statistics call for. */
  #levelled?: { frame: AlgorithmFrame; digitalGain: number };

  constructor(parameters: AgcParameters, environment: Environment) {
    this.#environment = environment;
    this.#settings = new ExposureSettings(environment.onNotice);
    this.#channels = ("channels" in parameters ? parameters.channels : [parameters])
      .map((channel, index) => new AgcChannel(index, channel, this.#settings, environment));
    environment.shared.agcChannelCount = this.#channels.length;
    environment.shared.chosenChannels = undefined;
    environment.shared.maxDigitalGain = this.#channels[0].parameters.max_digital_gain;
    this.queueRequest({});
  }

  inherit(last: Algorithm): void {
    if (!(last instanceof Agc)) return;
    this.#settings.inherit(last.#settings);
    this.#channels.forEach((channel, index) => channel.inherit(last.#channelAt(index)));
    this.#totals = last.#totals;
    this.#turn = last.#turn;
    this.#cadence = last.#cadence;
    this.#lastAnswered = last.#lastAnswered;
    if (!last.isStandIn) return;
    this.#settings.releaseHeld();
    this.queueRequest({});
  }

  hurry(): void {
    for (const channel of this.#channels) channel.hurry();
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
    this.#chooseChannels(controls);
    for (const channel of this.#channels) {
      channel.chooseModes(metering, exposure, constraint);
      channel.followSettings();
    }
    // The ISP makes one weighted histogram, so every channel has the first one's weights.
    shared.meteringWeights = main.metering.weights;
    this.#limitsAreReported = false;
  }

  controlRanges(mode: CameraMode): ControlRanges {
    const { parameters } = this.#channels[0];
    const { min, max } = mode.analogueGain;
    const channels = { min: 0, max: this.#channels.length - 1 };
    return {
      ...fixedRanges("AeEnable", "AnalogueGainMode", "ExposureValue"),
      AnalogueGain: { min, max: max * parameters.max_digital_gain },
      AeMaxGain: { min: 0, max: max * parameters.max_digital_gain, default: 0 },
      AeMeteringMode: modeChoices(parameters.metering_modes),
      AeConstraintMode: modeChoices(parameters.constraint_modes),
      ...!isExposureFrozen(mode) && {
        ...fixedRanges("ExposureTimeMode", "AeFlickerPeriod"),
        ExposureTime: this.#settings.exposureUs(mode),
        AeMaxExposureTime: { min: 0, max: mode.exposureUs.max, default: 0 },
        FrameDurationLimits: mode.frameDurationUs,
        AeExposureMode: modeChoices(parameters.exposure_modes),
        AeChannels: channels,
        AeChannelSettings: { ...channels },
      },
    };
  }

  configure(mode: CameraMode, results: FrameResults): void {
    this.#limitsAreReported = false;
    this.#catchUp(mode);
    this.#turn = 0;
    this.#lastAnswered = undefined;
    results.agc = this.#channels.map((channel) => channel.configure(mode))[this.#cadence[0]];
  }

  digitalGainOf(frame: AlgorithmFrame): number {
    if (this.#levelled?.frame === frame) return this.#levelled.digitalGain;
    const { report, exposedWith } = frame;
    // A frame that got parts of two requests should look like the frame before it.
    const asked = exposedWith ?? this.#lastAnswered;
    const wanted = asked ? asked.totalUs / (report.exposureUs * report.analogueGain) : 1;
    return clamp(wanted, 1, this.#channelAt(exposedWith?.channel).parameters.max_digital_gain);
  }

  prepare(frame: AlgorithmFrame): void {
    const { report, exposedWith, results } = frame;
    const channel = this.#channelAt(exposedWith?.channel);
    const asked = this.#lastAnswered = exposedWith ?? this.#lastAnswered;
    const { timeIsManual, gainIsManual } = asked ?? channel.result!;
    results.exposure = {
      digitalGain: this.digitalGainOf(frame),
      locked: channel.lock.update(report.exposureUs, report.analogueGain, channel.result!.targetUs),
      chosenChannel: this.#environment.shared.chosenChannels && (asked ?? channel.result!).channel,
      timeIsManual,
      gainIsManual,
    };
  }

  survey(frame: AlgorithmFrame, measurements: FrameMeasurements, survey: GroupSurvey): void {
    const owner = this.#channelAt(frame.exposedWith?.channel);
    const metered = owner.receive(keepForMetering(frame.report, measurements));
    survey.exposure = owner.viewForGroup(frame.mode, metered);
    survey.otherExposures = activeChannels(this.#environment.shared)
      .map((index) => this.#channels[index])
      .filter((channel) => channel !== owner)
      .flatMap((channel) => channel.viewForGroup(frame.mode, channel.latestFrame ?? metered) ?? []);
  }

  process(frame: AlgorithmFrame, measurements: FrameMeasurements): void {
    const { mode, results } = frame;
    const guided = frame.guidance?.exposure;
    this.#catchUp(mode);
    const lux = luxOf(results);
    const owner = this.#channelAt(frame.exposedWith?.channel);
    const metered = owner.receive(keepForMetering(frame.report, measurements));
    const wantedByOwner = owner.wantedExposure(metered, lux, guided);
    owner.isSettled = this.#environment.shared.series
      ? this.#level(frame, owner, wantedByOwner)
      : this.#isAsWanted(frame, owner, wantedByOwner);
    const active = this.#cadence.map((index) => this.#channels[index]);
    frame.settled.exposure = active.includes(owner) && active.every(({ isSettled }) => isSettled);

    const next = active[this.#turn++ % active.length];
    const wanted = next === owner
      ? wantedByOwner
      : next.wantedExposure(next.latestFrame ?? metered, lux, guided);
    results.agc = next.advance(mode, wanted, this.#totals);
    frame.reasons.agc = next.reasons;
    this.#totals[results.agc.channel] = results.agc.totalUs;
  }

  #chooseChannels({ AeChannels, AeChannelSettings }: Controls): void {
    const { shared, onNotice } = this.#environment;
    const count = this.#channels.length;
    const known = count === 1 ? "channel 0" : `channels 0 to ${count - 1}`;
    const why = `the tuning has only AGC ${known}`;
    for (const { channel } of AeChannelSettings ?? []) {
      if (channel >= count) {
        onNotice(`AeChannelSettings for channel ${channel} are ignored: ${why}`);
      }
    }
    if (!AeChannels) return;
    if (AeChannels.some((channel) => channel >= count)) {
      onNotice(`AeChannels ${AeChannels} is ignored: ${why}`);
    } else shared.chosenChannels = AeChannels.length > 0 ? AeChannels : undefined;
  }

  /** A frame may have been asked for under a tuning with more channels. */
  #channelAt(index = 0): AgcChannel {
    return this.#channels[index] ?? this.#channels[0];
  }

  /** What was asked of a frame. One that answers no known request is taken as it is. */
  #askedOf({ exposedWith, report: { exposureUs, analogueGain } }: AlgorithmFrame): ExposureSplit {
    return exposedWith ??
      { exposureUs, analogueGain, digitalGain: 1, totalUs: exposureUs * analogueGain };
  }

  /** Gives the frame the digital gain that it needs. False if that is out of reach. */
  #level(frame: AlgorithmFrame, channel: AgcChannel, wanted: WantedExposure): boolean {
    const { mode, report, results } = frame;
    const needed = limitTotal(channel.rules(mode), wanted.totalUs) /
      (report.exposureUs * report.analogueGain);
    const digitalGain = clamp(needed, 1, channel.parameters.max_digital_gain);
    this.#levelled = { frame, digitalGain };
    // The Pi 4's order of work has prepared the frame already.
    if (results.exposure) results.exposure = { ...results.exposure, digitalGain };
    return relativeChange(digitalGain, needed) <= SETTLED_MARGIN;
  }

  #isAsWanted(frame: AlgorithmFrame, channel: AgcChannel, wanted: WantedExposure): boolean {
    const { mode, report } = frame;
    const asked = this.#askedOf(frame);
    const goal = channel.goal(mode, wanted, this.#totals);
    if (isExposureFrozen(mode)) this.#reportUnreachableStops(wanted.gain, goal);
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

  /** Follows the active channels, and reports on the controls once all pending requests are in. */
  #catchUp(mode: CameraMode): void {
    const cadence = activeChannels(this.#environment.shared);
    // An application may send the same list with every frame, and that must not restart it.
    const isResent = cadence === this.#environment.shared.chosenChannels &&
      `${cadence}` === `${this.#cadence}`;
    if (cadence !== this.#cadence && !isResent) this.#turn = 0;
    this.#cadence = cadence;
    if (this.#limitsAreReported) return;
    this.#limitsAreReported = true;
    this.#settings.reportLimits(mode, this.#channels[0].parameters.max_digital_gain);
    this.#reportIdleChannels();
  }

  #reportIdleChannels(): void {
    const { shared: { hdr, chosenChannels }, onNotice } = this.#environment;
    const { time, gain, stops } = this.#settings;
    const isIdle = (channel: number): boolean => !this.#cadence.includes(channel);
    if (isIdle(0) && (stops !== 0 || (time.value ?? gain.value) !== undefined)) {
      const where = chosenChannels ? `with AeChannels ${chosenChannels}` : `in HDR ${hdr.mode}`;
      onNotice(
        `ExposureValue, ExposureTime and AnalogueGain have no effect ${where}, as they are for ` +
          "channel 0. AeChannelSettings reaches the others",
      );
    }
    if (hdr.mode !== "Off" && hdr.cadence.some(isIdle)) {
      onNotice(
        `HDR ${hdr.mode} needs the channels ${hdr.cadence}, but AeChannels is ${chosenChannels}`,
      );
    }
    for (const channel of this.#channels.keys()) {
      if (!isIdle(channel) || !Object.values(this.#settings.ofChannel(channel)).some(Boolean)) {
        continue;
      }
      onNotice(`AeChannelSettings for channel ${channel} wait until AeChannels or HdrMode runs it`);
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
