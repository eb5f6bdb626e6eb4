/** Reads a YAML tuning of libcamera's other platforms, by laying it over the built-in tuning. */

import type * as v from "valibot";
import { STAND_IN_TEMPERATURE_K } from "../../../algorithms/awb/awb.ts";
import { ALGORITHMS } from "../../../algorithms/registry.ts";
import type { ChannelLevels } from "../../../formats/shot.ts";
import { defaultBlocks } from "../builtin.ts";
import { type Examination, examineTuning } from "../check.ts";
import { mendBlock } from "../mend.ts";
import { error, isError, keyWarning, type Path, type Problem, warning } from "../findings.ts";
import { suggestion } from "../keys.ts";
import { checkEntry, isEnabled, outlineOf, type TuningEntry } from "../outline.ts";
import { type Block, blockOf, listOf } from "../values.ts";
import { agcChannel, bayesianAwb, byTemperature, gammaBlock, luxBlock } from "./blocks.ts";
import { POLYNOMIAL_SHADING, YAML_SCHEMAS, type YamlBlocks } from "./schemas.ts";
import { alscBlock } from "./shading.ts";

/** What happens in place of each block that has no counterpart. */
const WITHOUT_COUNTERPART = new Map([
  ["Compress", "it is skipped"],
  ["DefectPixelClusterCorrection", "rpi.dpc runs at its normal strength instead"],
  ["Dpf", "the built-in denoising runs instead"],
  ["GammaSensorLinearization", "the sensor is taken to be linear"],
  ["ToneMapping", "the built-in gamma curve is used instead"],
  ["WideDynamicRange", "it is skipped"],
]);
/** Where each translated block came from, for findings about the result. */
const ORIGINS: Record<string, (keyof YamlBlocks)[]> = {
  "rpi.agc": ["Agc"],
  "rpi.awb": ["Awb"],
  "rpi.black_level": ["BlackLevelCorrection", "BlackLevel"],
  "rpi.ccm": ["Ccm"],
};

function schemaOf({ name, value }: TuningEntry): v.GenericSchema | undefined {
  if (!Object.hasOwn(YAML_SCHEMAS, name)) return undefined;
  const isPolynomial = name === "LensShadingCorrection" && blockOf(value).type === "polynomial";
  return isPolynomial ? POLYNOMIAL_SHADING : YAML_SCHEMAS[name as keyof YamlBlocks];
}

function skipped({ name, path }: TuningEntry): Problem {
  const instead = WITHOUT_COUNTERPART.get(name);
  if (instead) return keyWarning(path, `has no counterpart in camtool; ${instead}`);
  const near = suggestion(name, [...Object.keys(YAML_SCHEMAS), ...WITHOUT_COUNTERPART.keys()]);
  return keyWarning(path, `has no counterpart in camtool, and is skipped${near}`);
}

function blackLevelsOf(blocks: YamlBlocks, sensor?: ChannelLevels): ChannelLevels | undefined {
  const { R, Gr, Gb, B } = blocks.BlackLevelCorrection ?? {};
  const given = [R, Gr, Gb, B].map((level) => level ?? blocks.BlackLevel?.blackLevel);
  const any = given.find((level) => level !== undefined);
  if (any === undefined) return sensor;
  const [red, green, greenOnBlue, blue] = given.map((level, at) => level ?? sensor?.[at] ?? any);
  return [red, green, greenOnBlue, blue];
}

function piBlocks(blocks: YamlBlocks, sensor?: ChannelLevels): Block {
  const builtIn = defaultBlocks({ blackLevels: blackLevelsOf(blocks, sensor) });
  const { Agc, Awb, Ccm, GammaOutCorrection, LensShadingCorrection, Lux } = blocks;
  const [ordinary, ...forHdr] = listOf(builtIn["rpi.agc"].channels);
  const gamma = GammaOutCorrection?.gamma ?? ((blocks.Adjust || blocks.Lut) && 2.2);
  return {
    ...builtIn,
    "rpi.lux": Lux && luxBlock(Lux),
    "rpi.awb": Awb?.algorithm === "bayes"
      ? bayesianAwb(Awb, Boolean(Lux))
      : Awb && builtIn["rpi.awb"],
    "rpi.agc": Agc && { channels: [agcChannel(Agc, blockOf(ordinary)), ...forHdr] },
    "rpi.hdr": Agc && builtIn["rpi.hdr"],
    "rpi.alsc": LensShadingCorrection && alscBlock(LensShadingCorrection),
    ...gamma && { "rpi.contrast": gammaBlock(gamma) },
    ...Ccm && { "rpi.ccm": { ccms: byTemperature(Ccm.ccms).map(({ ct, ccm }) => ({ ct, ccm })) } },
  };
}

/** Parts of translated blocks that are lost. */
function findLosses(blocks: YamlBlocks, paths: Map<string, Path>): Problem[] {
  const { Awb, Ccm, LensShadingCorrection: shading } = blocks;
  const losses = (Ccm?.ccms ?? []).flatMap(({ offsets }, index) =>
    offsets?.some(Boolean)
      ? [
        warning([...paths.get("Ccm")!, "ccms", index, "offsets"], "have no counterpart in camtool"),
      ]
      : []
  );
  if (Awb?.algorithm === "grey" && Math.max(Ccm?.ccms.length ?? 0, shading?.sets.length ?? 0) > 1) {
    losses.push(keyWarning(
      paths.get("Awb")!,
      "is grey world, which measures no temperature in camtool; " +
        `tables for several lights are read at ${STAND_IN_TEMPERATURE_K} K`,
    ));
  }
  return losses;
}

export function translateYaml(
  yaml: unknown,
  sensor?: ChannelLevels,
): Examination & { data: Block } {
  const { entries, problems } = outlineOf(yaml);
  const valid: Block = {};
  const paths = new Map<string, Path>();
  for (const entry of entries.filter(isEnabled)) {
    const { name, value, path } = entry;
    const schema = schemaOf(entry);
    if (!schema) {
      problems.push(skipped(entry));
      continue;
    }
    if (paths.has(name)) problems.push(error(path, "is listed twice; remove one"));
    else paths.set(name, path);
    const faults = checkEntry(entry);
    const checked = mendBlock(schema, blockOf(value), path);
    for (const problem of [...faults, ...checked.problems]) problems.push(problem);
    if (checked.isValid) valid[name] ??= checked.parameters;
  }
  if (paths.size === 0 && !problems.some(isError)) {
    problems.push(error([], "names no known algorithm"));
  }

  const blocks = piBlocks(valid as YamlBlocks, sensor);
  const algorithms = ALGORITHMS.flatMap(({ name }) =>
    blocks[name] ? [{ [name]: blocks[name] }] : []
  );
  const data = { version: 2, target: "pisp", algorithms };
  const result = examineTuning(data);
  const originOf = (name: string): Path =>
    ORIGINS[name]?.map((origin) => paths.get(origin)).find(Boolean) ?? [];
  return {
    data,
    target: result.target,
    algorithms: result.algorithms.map((each) => ({ ...each, path: originOf(each.name) })),
    problems: problems.concat(findLosses(valid as YamlBlocks, paths), result.problems),
  };
}
