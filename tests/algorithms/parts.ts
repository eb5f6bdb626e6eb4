// What an algorithm needs to run by itself, in round numbers.
import * as v from "valibot";

export const ROUND_MODE = {
  width: 1000,
  height: 800,
  sensorSize: { width: 1000, height: 800 },
  crop: { x: 0, y: 0, width: 1000, height: 800 },
  sensitivity: 1,
  exposureUs: { min: 100, max: 99_000 },
  analogueGain: { min: 1, max: 8 },
  frameDurationUs: { min: 10_000, max: 100_000 },
  exposureMarginUs: 1000,
};

export const FROZEN_MODE = {
  ...ROUND_MODE,
  exposureUs: { min: 200_000, max: 200_000 },
  analogueGain: { min: 2, max: 2 },
};

export function environmentWith(more = {}) {
  const notices = [];
  return {
    ...{ target: "bcm2835", compat: false, fastConvergence: false, revision: 2, notices },
    shared: { hdr: { mode: "Off", cadence: [0] }, agcChannelCount: 1, maxDigitalGain: 4 },
    onNotice: (message) => notices.push(message),
    ...more,
  };
}

export function create(definition, block, environment = environmentWith()) {
  return definition.create(v.parse(definition.schema(environment.target), block), environment);
}

export function frameWith(more = {}) {
  return {
    mode: ROUND_MODE,
    report: { exposureUs: 1000, analogueGain: 1 },
    ...{ results: {}, settled: {}, reasons: {} },
    ...more,
  };
}
