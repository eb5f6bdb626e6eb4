import { tuningJsonSchema } from "../../../tuning/lint/json_schema.ts";
import type { SchemaValues } from "./options.ts";
import { writeText } from "./files.ts";

export async function run({ target, strict, output }: SchemaValues): Promise<void> {
  const schema = tuningJsonSchema({ target, isStrict: strict });
  await writeText(`${JSON.stringify(schema, null, 2)}\n`, output);
}
