// Runs one camtool command on the rig, in the current folder, and shows what the board did:
//
//   deno run -A tests/rig/try.ts sensor=imx296 light=2000,60 lightStepFrames=10 raw --frames 30 -o a.raw
//
// The board's settings, from settings.ts, come first.

import { startRig } from "./rig.ts";

function parseSetting(word) {
  const [name, text] = word.split("=");
  const values = text.split(",").map((each) =>
    /^([\d.]+|true|false)$/.test(each) ? JSON.parse(each) : each
  );
  return [name, values.length === 1 ? values[0] : values];
}

const commandStart = Deno.args.findIndex((word) => !/^\w+=/.test(word));
if (commandStart < 0) {
  console.error("Usage: try.ts [SETTING=VALUE[,VALUE…]]… COMMAND [OPTION]…");
  Deno.exit(2);
}

await using rig = await startRig();
await rig.plugIn(Object.fromEntries(Deno.args.slice(0, commandStart).map(parseSetting)));
const { code, stdout, stderr, frames, kernelLog } = await rig.camtool(
  Deno.cwd(),
  Deno.args.slice(commandStart),
);
if (frames.length > 0) {
  console.table(frames, ["startNs", "exposureUs", "gain", "durationUs", "light", "wallLevel"]);
}
console.log(`${kernelLog}${stdout}${stderr}`.trimEnd());
Deno.exitCode = code;
