/** What the numbers mean that metadata gives for a state, by their value. */
export const STATE_WORDS = {
  ExposureTimeMode: ["auto", "manual"],
  AnalogueGainMode: ["auto", "manual"],
  AeState: ["idle", "searching", "converged"],
  AfState: ["idle", "scanning", "focused", "failed"],
  AfPauseState: ["running", "pausing", "paused"],
  HdrMode: ["off", "unmerged", "multi", "single", "night"],
  HdrChannel: ["none", "short", "medium", "long"],
};
