// Faults of an ISP, by the number of its job.

export class Faults {
  /** `text` is a list of `NAME@FIRST` and `NAME@FIRST-LAST`. */
  constructor(text, known) {
    this.entries = (text ?? "").split(",").filter(Boolean).map((entry) => {
      const [, name, first, last = Infinity] = entry.match(/^(\w+)@(\d+)(?:-(\d+))?$/) ?? [];
      if (!known.includes(name)) throw new Error(`${entry} is none of these faults: ${known}`);
      return { name, first: Number(first), last: Number(last) };
    });
  }

  /** The names of those that strike this job. */
  at(job) {
    const struck = this.entries.filter(({ first, last }) => job >= first && job <= last);
    return new Set(struck.map(({ name }) => name));
  }
}

export const ISP_FAULTS = [
  ...["hang", "stall", "refuse", "error", "garbage", "unwritten"],
  ...["swap", "gain", "shift", "noshading", "badstats", "dimstats"],
];

/** How far the fault `shift` moves a tile's content, in raw pixels. */
export const SLIP_PIXELS = 48;

export function fillWithGarbage(bytes) {
  for (let at = 0, state = 1; at < bytes.length; at++) {
    state = Math.imul(state, 1664525) + 1013904223 | 0;
    bytes[at] = state >>> 24;
  }
}

/** Spoils the settings that `develop` takes. */
export function spoilColour(colour, faults) {
  if (faults.has("gain")) colour.gains = colour.gains.map((gain) => 1.4 * gain);
  if (faults.has("noshading")) colour.shading = undefined;
  colour.swapsRedAndBlue = faults.has("swap");
  return colour;
}
