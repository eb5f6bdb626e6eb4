/** A JSON Schema (draft 7) of version 2 tuning files, made from the algorithms' own schemas. */

import { ALGORITHMS } from "../../algorithms/registry.ts";
import type { Target } from "../../isp/statistics.ts";
import { NEURAL_AWB } from "../load/check.ts";
import { NOTE_KEYS, RETIRED_KEY } from "../load/keys.ts";
import { PLUGIN_FILE_KEY } from "../load/named_plugins.ts";
import { nodeOf, type SchemaNode, stepsOf } from "../load/schema_nodes.ts";
import { type Block, mapValues } from "../load/values.ts";

const KEYWORDS = new Map([
  ["min_value", "minimum"],
  ["max_value", "maximum"],
  ["min_length", "minItems"],
  ["max_length", "maxItems"],
  ["min_entries", "minProperties"],
  ["max_entries", "maxProperties"],
]);

function anyCase(word: string): string {
  return word.replace(/[a-z]/gi, (letter) => `[${letter.toUpperCase()}${letter.toLowerCase()}]`);
}

function allowing(keys: readonly string[]): Block {
  return Object.fromEntries(keys.map((key) => [key, true]));
}

class Translator {
  readonly #isStrict: boolean;

  constructor(isStrict: boolean) {
    this.#isStrict = isStrict;
  }

  /** A block with these keys, and under `strict` no others but notes. */
  block(properties: Block, required: string[]): Block {
    return {
      type: "object",
      properties: { ...properties, ...this.#isStrict && allowing([...NOTE_KEYS, RETIRED_KEY]) },
      ...required.length > 0 && { required },
      ...this.#isStrict && { additionalProperties: false },
    };
  }

  /** `extra` holds keys that only an algorithm's outermost block has. */
  translate(node: SchemaNode, extra: Block = {}): Block {
    if (node.wrapped) return { ...this.translate(node.wrapped), default: node.default };
    if (node.layouts) {
      const { key, withKey, plain } = node.layouts;
      const [then, otherwise] = [withKey, plain].map((layout) => this.translate(layout, extra));
      return { type: "object", if: { required: [key] }, then, else: otherwise };
    }
    const schema = this.#typeOf(node, extra);
    const steps = stepsOf(node);
    for (const { type, requirement, description, options } of steps) {
      if (KEYWORDS.has(type)) schema[KEYWORDS.get(type)!] = requirement;
      else if (type === "integer") schema.type = "integer";
      else if (type === "description") schema.description = description;
      else if (requirement instanceof RegExp) schema.pattern = requirement.source;
      else if (type === "picklist" && node.type === "string") {
        const ignoresCase = steps.some((step) => step.type === "to_upper_case");
        schema.pattern = `^(${
          (options as string[]).map(ignoresCase ? anyCase : String).join("|")
        })$`;
      }
    }
    return schema;
  }

  algorithms(target: Target): Block {
    const extra = {
      enabled: { enum: [true, false, 0, 1], description: "False skips the algorithm." },
    };
    const disabled = {
      type: "object",
      properties: { enabled: { enum: [false, 0] } },
      required: ["enabled"],
    };
    const properties = Object.fromEntries(ALGORITHMS.map(({ name, schema }) => [
      name,
      { if: disabled, else: this.translate(nodeOf(schema(target)), extra) },
    ]));
    const entry = this.block({ ...properties, [NEURAL_AWB]: true }, []);
    const plugin = {
      type: "object",
      properties: { [PLUGIN_FILE_KEY]: { type: "string", description: "As plugins/mine.ts." } },
      required: [PLUGIN_FILE_KEY],
    };
    // A strict schema refuses unknown blocks, but a plug-in that names its file is not unknown.
    const others = entry.additionalProperties === false && { additionalProperties: plugin };
    return { type: "array", items: { ...entry, ...others, patternProperties: { "^x\\.": true } } };
  }

  #typeOf(node: SchemaNode, extra: Block): Block {
    const { type, entries, value, item, columns, options } = node;
    if (entries) {
      const required = Object.keys(entries).filter((key) => !entries[key].wrapped);
      return this.block(
        { ...mapValues(entries, (entry) => this.translate(entry)), ...extra },
        required,
      );
    }
    if (type === "record") {
      const properties = { ...allowing(NOTE_KEYS), ...extra };
      return { type: "object", properties, additionalProperties: this.translate(value!) };
    }
    if (item) {
      const limits = columns && {
        minimum: Math.min(...columns.map(([min]) => min)),
        maximum: Math.max(...columns.map(([, max]) => max)),
      };
      return { type: "array", items: { ...this.translate(item), ...limits } };
    }
    if (type === "union") {
      return { anyOf: options!.map((each) => this.translate(each as SchemaNode)) };
    }
    if (type === "picklist") return { enum: options };
    return ["number", "string", "boolean"].includes(type) ? { type } : {};
  }
}

/** For one target, or for whichever a file names. `isStrict` also rejects unknown keys. */
export function tuningJsonSchema(
  { target, isStrict = false }: { target?: Target; isStrict?: boolean } = {},
): Block {
  const translator = new Translator(isStrict);
  const forTarget = (name: Target): Block => ({
    properties: { algorithms: translator.algorithms(name) },
  });
  const header = {
    version: { type: "number", minimum: 2, exclusiveMaximum: 3 },
    target: { enum: target ? [target] : ["bcm2835", "pisp"] },
    algorithms: { type: "array", description: "The algorithms, in running order." },
  };
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "Raspberry Pi camera tuning, version 2",
    ...translator.block(header, ["version", "algorithms", ...target === "pisp" ? ["target"] : []]),
    ...target ? { allOf: [forTarget(target)] } : {
      if: { properties: { target: { const: "pisp" } }, required: ["target"] },
      then: forTarget("pisp"),
      else: forTarget("bcm2835"),
    },
  };
}
