/** The settings of a calibration, under the keys of Raspberry Pi's tuning tool. */

import * as v from "valibot";
import { number } from "../../algorithms/schema.ts";
import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { suggestion } from "../load/keys.ts";
import { parseJsonOrYaml, readText } from "../load/text.ts";
import { blockOf, isBlock } from "../load/values.ts";

const MAX_CONFIG_BYTES = 2 ** 20;

function oneOf<const T extends string>(...names: T[]) {
  return v.picklist(names, `one of ${names.join(", ")}`);
}

function group<const T extends v.ObjectEntries>(entries: T) {
  return v.pipe(v.optional(v.unknown(), {}), v.object(entries, "a block of settings"));
}

const flag = v.pipe(
  v.union([v.boolean(), v.picklist([0, 1])], "0 or 1"),
  v.transform((given) => Boolean(given)),
);
const names = v.optional(v.array(v.string("a name"), "a list of names"), []);
const TONE_TARGETS = "sRGB, rec709, rec2020 or power:N";
const CORNERS = "eight numbers: x and y of dark skin, bluish green, black and white";

const SCHEMA = v.object({
  disable: names,
  plot: names,
  blacklevel: v.optional(number(-1, 65_000), -1),
  alsc: group({
    do_alsc_colour: v.optional(flag, 1),
    luminance_strength: v.optional(number(0, 1)),
    max_gain: v.optional(number(1, 100), 8),
  }),
  awb: group({ greyworld: v.optional(flag, 0) }),
  macbeth: group({ small: v.optional(flag, 0), show: v.optional(flag, 0) }),
  ccm: group({
    matrix_selection: v.optional(oneOf("average", "maximum", "patches"), "average"),
    matrix_selection_types: v.optional(v.array(v.string("a name"), "a list of names")),
    test_patches: v.optional(
      v.pipe(
        v.array(v.pipe(number(0, 23), v.integer("a whole number")), "a list of patches"),
        v.minLength(1, "at least one patch"),
      ),
      [1, 2, 5, 8, 9, 12, 14],
    ),
  }),
  lux: group({
    reference_target: v.optional(number(0, 1e6), 1000),
    reference_method: v.optional(oneOf("trimmed-mean", "median"), "trimmed-mean"),
  }),
  gamma: group({
    target: v.optional(
      v.pipe(
        v.string(TONE_TARGETS),
        v.regex(/^(srgb|rec709|rec2020|power:[1-9](\.\d+)?)$/i, TONE_TARGETS),
      ),
      "sRGB",
    ),
  }),
  /** camtool's own: by file name, where the chart's corner patches are. */
  corners: v.optional(
    v.record(
      v.string(),
      v.pipe(v.array(number(0, 1e5), CORNERS), v.length(8, CORNERS)),
      "a block of file names",
    ),
    {},
  ),
}, "a block of settings");

export type CalibrationConfig = v.InferOutput<typeof SCHEMA>;

const GROUPS = ["alsc", "awb", "macbeth", "ccm", "lux", "gamma"] as const;

function unknownKeys(given: unknown, known: object, prefix: string): string[] {
  return Object.keys(blockOf(given)).filter((key) =>
    !Object.hasOwn(known, key) && key !== "comment"
  )
    .map((key) => `${prefix}${key} is ignored${suggestion(key, Object.keys(known))}`);
}

export function parseConfig(
  data: unknown = {},
  name = "config",
  onNotice: NoticeHandler = () => {},
): CalibrationConfig {
  if (!isBlock(data)) throw new CamtoolError("input", `${name} must hold a block of settings`);
  const result = v.safeParse(SCHEMA, data);
  if (!result.success) {
    const [issue] = result.issues;
    const given = JSON.stringify(issue.input)?.slice(0, 60);
    throw new CamtoolError(
      "input",
      `${name}: ${v.getDotPath(issue)} is ${given}, but must be ${issue.message}`,
    );
  }
  const config = result.output;
  const { matrix_selection: selection, matrix_selection_types: allowed } = config.ccm;
  if (allowed && !allowed.includes(selection)) {
    throw new CamtoolError("input", `${name}: ccm.matrix_selection_types lacks ${selection}`);
  }
  const remarks = [
    ...unknownKeys(data, SCHEMA.entries, ""),
    ...GROUPS.flatMap((key) =>
      unknownKeys(data[key], SCHEMA.entries[key].pipe[1].entries, `${key}.`)
    ),
    ...config.plot.length ? ["plot is not needed: the report has every plot"] : [],
    ...config.macbeth.show ? ["macbeth.show is not needed: the report shows every chart"] : [],
    ...config.macbeth.small ? ["macbeth.small is not needed: small charts are always sought"] : [],
  ];
  for (const remark of remarks) onNotice(`${name}: ${remark}`);
  return config;
}

export async function readSettingsFile(path: string, what: string): Promise<unknown> {
  return await parseJsonOrYaml(await readText(path, what, MAX_CONFIG_BYTES), path) ?? null;
}
