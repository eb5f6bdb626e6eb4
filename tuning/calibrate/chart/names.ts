/** In reading order. */
// deno-fmt-ignore
export const PATCH_NAMES: readonly string[] = [
  "dark skin", "light skin", "blue sky", "foliage", "blue flower", "bluish green",
  "orange", "purplish blue", "moderate red", "purple", "yellow green", "orange yellow",
  "blue", "green", "red", "yellow", "magenta", "cyan",
  "white", "neutral 8", "neutral 6.5", "neutral 5", "neutral 3.5", "black",
];
