import * as v from "valibot";
import type { Target } from "../../isp/statistics.ts";
import {
  block,
  checked,
  convergenceFrames,
  curve,
  defaulted,
  flag,
  frames,
  integer,
  layouts,
  list,
  MAX_LUX,
  named,
  number,
  required,
  share,
  table,
} from "../schema.ts";

export const MAX_CHANNELS = 64;

const timeUs = number(1, 1e10);
const gain = number(0.01, 10_000);
const targetByLux = curve(MAX_LUX, 0, 1);
const bound = v.pipe(
  v.string("LOWER or UPPER"),
  v.toUpperCase(),
  v.picklist(["LOWER", "UPPER"], "LOWER or UPPER"),
);

const profile = checked(
  block({
    shutter: required(list(timeUs, 2, 64), "Each stage's longest time, in microseconds."),
    gain: required(list(gain, 2, 64), "Each stage's highest gain."),
  }),
  ({ shutter, gain }) =>
    Math.abs(shutter.length - gain.length) > 0 &&
    { path: ["gain"], allowed: `a list of ${shutter.length}, as long as shutter` },
);

const constraint = checked(
  block({
    bound: required(bound, "Whether the mean must be at least or at most the target."),
    q_lo: required(share, "The quantile where the mean starts."),
    q_hi: required(share, "The quantile where it ends."),
    y_target: required(targetByLux, "The target as a share of full scale, by lux."),
  }),
  ({ q_lo, q_hi }) =>
    q_hi < q_lo && { path: ["q_hi"], allowed: `at least q_lo, ${q_lo}`, nearest: q_lo },
);

const channelConstraint = block({
  bound: required(bound, "Whether this channel gets at least or at most the product."),
  channel: required(integer(0, MAX_CHANNELS - 1), "The other channel."),
  factor: required(number(0.001, 1000), "A factor on the other channel's exposure."),
});

function channelWith(weights: v.GenericSchema<number[]>) {
  const meteringMode = block({
    weights: required(
      checked(
        weights,
        (values) =>
          values.every((weight) => weight === 0) &&
          { path: [], allowed: "not all 0", nearest: values.map(() => 1) },
      ),
      "15x15 whole numbers up to 15 on pisp; 15 regions on bcm2835.",
    ),
  });
  return block({
    metering_modes: required(named(meteringMode), "Where brightness is measured."),
    exposure_modes: required(named(profile), "How exposure is split into time and gain."),
    constraint_modes: required(named(list(constraint, 0, 64)), "Bounds on the histogram."),
    channel_constraints: defaulted(list(channelConstraint, 0, 64), [], "Bounds by other channels."),
    y_target: required(targetByLux, "The wanted mean brightness, by lux."),
    base_ev: defaulted(number(0.001, 1000), 1, "A factor on every target."),
    speed: defaulted(share, 0.2, "The share of the way to the target moved each frame."),
    startup_frames: defaulted(frames, 10, "Frames at the start that move all the way."),
    convergence_frames: convergenceFrames(6),
    stable_region: defaulted(share, 0.02, "Changes below this share are not followed."),
    desaturate: defaulted(flag, 1, "Whether to cut a clipped exposure behind digital gain."),
    fast_reduce_threshold: defaulted(number(0.01, 1), 0.4, "The factor of that cut."),
    default_exposure_time: defaulted(timeUs, 1000, "The first frame's time, in microseconds."),
    default_analogue_gain: defaulted(gain, 1, "The first frame's gain."),
    max_digital_gain: defaulted(number(1, 64), 4, "The most gain applied after the sensor."),
  });
}

const CHANNEL = {
  bcm2835: channelWith(table(number(0, 1000), 15)),
  pisp: channelWith(table(integer(0, 15), 225)),
};

export type ChannelParameters = v.InferOutput<typeof CHANNEL.pisp>;
export type ExposureProfile = v.InferOutput<typeof profile>;
export type AgcParameters = ChannelParameters | { channels: ChannelParameters[] };

/** One channel's parameters, or a list of them under `channels`. */
export function agcSchema(target: Target): v.GenericSchema<unknown, AgcParameters> {
  const several = block({ channels: list(CHANNEL[target], 1, MAX_CHANNELS) });
  return layouts("channels", several, CHANNEL[target]);
}
