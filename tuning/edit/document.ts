/** A tuning as plain data in the version 2 layout, for programs that change and write one. */

import type { Target } from "../../isp/statistics.ts";
import { definitionOf } from "../load/check.ts";
import type { Inspection } from "../load/inspect.ts";
import { outlineOf } from "../load/outline.ts";
import { nodeOf, unquoted } from "../load/schema_nodes.ts";
import type { Block } from "../load/values.ts";

export interface TuningDocument {
  version: number;
  target: Target;
  /** Each entry has one key, the algorithm's name, whose value is its block. */
  algorithms: Block[];
  [note: string]: unknown;
}

/** Unknown and disabled blocks and unknown keys are kept, in their order; no default is added. */
export function documentOf({ data, target }: Inspection): TuningDocument {
  const { entries, notes } = outlineOf(data);
  const algorithms = entries.map(({ name, value }) => {
    const schema = definitionOf(name)?.schema(target);
    return { [name]: schema ? unquoted(nodeOf(schema), value ?? {}) : value };
  });
  return { version: 2, target, ...notes, algorithms };
}
