import { run } from "../support/needs.ts";

/** Runs one step of a build and gives what it printed, or throws with its complaints. */
export async function runBuildTool(program, args, options = {}) {
  const env = { PATH: `${Deno.env.get("PATH")}:/sbin:/usr/sbin`, LC_ALL: "C" };
  const result = await run(program, args, { timeoutMs: 900_000, env, ...options });
  if (result.code !== 0) throw new Error(`${program} ${args.join(" ")}:\n${result.stderr}`);
  return result.stdout;
}
