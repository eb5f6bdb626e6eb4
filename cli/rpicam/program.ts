/** The program under one of rpicam-apps' names, where it is a single command. */

import { VERSION } from "../../common/version.ts";
import { endBySignal } from "../../ffi/end_by_signal.ts";
import { COMMANDS } from "../commands.ts";
import { type OptionTable, usageError } from "../options/option.ts";
import { spellOut } from "../options/parse.ts";
import { addOptions, newProgram, parseArguments } from "../program.ts";
import { commandOfName } from "../program_name.ts";
import { firstInterruption } from "../terminal/keys_and_signals.ts";
import { notice } from "../terminal/messages.ts";
import { withFullNames } from "./abbreviations.ts";
import { withRpicamDefaults } from "./defaults.ts";
import { resolveLeniently } from "./lenient_values.ts";

/** In the lines that scripts search, with rpicam-apps' spelling and the release that is followed. */
const VERSION_TEXT = `rpicam-apps build: v1.12.0 compatible (camtool ${VERSION})
rpicam-apps capabilites: egl:0 qt:0 drm:0 libav:1
libcamera build: none`;

/** For the options whose default these names change. */
const HELP: Record<string, string> = {
  timeout: "How long to run, or to wait before a still (5s); 0 is for ever",
  encoding: "jpg, png, bmp, rgb, rgb48 or yuv420 (jpg)",
  codec: "h264, mjpeg, yuv420 or libav (h264)",
};

function withRpicamHelp(table: OptionTable): OptionTable {
  const reworded = Object.entries(table)
    .map((
      [name, option],
    ) => [name, option.status ? option : { ...option, help: HELP[name] ?? option.help }]);
  return Object.fromEntries(reworded);
}

export async function runAsRpicam(name: string, typed: readonly string[]): Promise<void> {
  const command = COMMANDS.find((command) => command.name === commandOfName(name))!;
  const isJpeg = name.endsWith("-jpeg");
  const example = isJpeg ? "-o photo.jpg" : command.example.replace(/^\S+ (--camera sim )?/, "");
  const program = newProgram(name, VERSION_TEXT);
  program.description(`This is \`camtool ${command.name}\`, with the defaults of rpicam-apps.`)
    .allowExcessArguments()
    .addHelpText("after", `\nExample:\n  ${name} ${example}`);
  const given = addOptions(program, withRpicamHelp(command.options));
  program.action(async () => {
    const values = withRpicamDefaults(name, await resolveLeniently(given, command.options));
    if (program.args.length) notice(`Ignoring ${program.args.join(" ")}: it follows no option`);
    if (isJpeg && !values.output && !values["list-cameras"]) throw usageError(`${name} needs -o`);
    // Without --signal, these two programs outlive a SIGUSR2.
    if (/-(still|vid)$/.test(name)) Deno.addSignalListener("SIGUSR2", () => {});
    await (await command.load()).run(values, []);
  });
  await parseArguments(
    program,
    spellOut(withFullNames(typed, command.name, command.options), command.options),
    (complaint) => complaint.includes("\n") ? complaint : `${complaint}\nSee: ${name} --help`,
  );
  // The outputs are whole by now. rpicam-apps handles no other such signal than this one.
  const signal = firstInterruption();
  if (signal && !(signal === "SIGINT" && command.name === "vid")) endBySignal(signal);
}
