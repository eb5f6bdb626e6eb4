import type { Tuning } from "../../algorithms/algorithm.ts";

export interface LoadedTuning {
  tuning: Tuning;
  /** Gives the same tuning on any sensor: for a YAML file, this is its translation. */
  text: string;
  /** The file's path, or `built-in`. */
  origin: string;
  /** Set only where it was read from a file of its own, beside which its plug-ins may lie. */
  path?: string;
  isBuiltIn: boolean;
}
