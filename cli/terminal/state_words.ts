import { AE_STATES, AF_PAUSE_STATES, AF_STATES, HDR_CHANNELS } from "../../algorithms/metadata.ts";

/** What the numbers mean that metadata gives for a state, by their value. */
export const STATE_WORDS = {
  ExposureTimeMode: ["auto", "manual"],
  AnalogueGainMode: ["auto", "manual"],
  AeState: AE_STATES,
  AfState: AF_STATES,
  AfPauseState: AF_PAUSE_STATES,
  HdrMode: ["off", "unmerged", "multi", "single", "night"],
  HdrChannel: HDR_CHANNELS,
};
