import type { SyncCommandValues } from "./options.ts";
import { usageError } from "../../options/option.ts";
import { run as runVid } from "../vid/run.ts";

export async function run(values: SyncCommandValues): Promise<void> {
  const roles = new Set(
    [values.sync, values.server && "server", values.client && "client"] as const,
  );
  const [sync, other] = [...roles].filter((role) => !!role);
  if ((!sync || other) && !values["list-cameras"]) throw usageError("Give --server or --client");
  // With nothing to record, no encoder need be installed or run.
  const watching = { timeout: values.timeout ?? 0, codec: values.codec ?? "yuv420" };
  await runVid({ ...values, sync, ...!values.output && watching });
}
