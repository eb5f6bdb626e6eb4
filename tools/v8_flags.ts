/**
 * Stops V8 from growing its young generation by some 50 MB over a long recording. The task,
 * bin/camtool and docs/install.md cannot import it, so a test holds them to it.
 */
export const V8_FLAGS = "--v8-flags=--max-semi-space-size=2";
