/**
 * Stops V8 from hoarding garbage, young and old, over a long recording. The task,
 * bin/camtool and docs/install.md cannot import it, so a test holds them to it.
 */
export const V8_FLAGS = "--v8-flags=--max-semi-space-size=2,--heap-growing-percent=10";
