import assert from "node:assert/strict";
import { COMMANDS } from "../../cli/commands.ts";
import { HEADINGS, underHeadings } from "../../cli/options/headings.ts";
import { spellOut } from "../../cli/options/parse.ts";
import { refuse, succeed } from "../support/cli.ts";

Deno.test("headings name real options, and leave none out or twice", () => {
  const known = new Set(COMMANDS.flatMap(({ options }) => Object.keys(options)));
  assert.deepEqual(Object.values(HEADINGS).flat().filter((name) => !known.has(name)), []);
  for (const { options } of COMMANDS) {
    const listed = underHeadings(options).flatMap(([, names]) => names);
    assert.deepEqual(listed.sort(), Object.keys(options).sort());
  }
});

Deno.test("each command's example is one that it would take", () => {
  for (const { name, example, options } of COMMANDS) {
    assert.ok(example.startsWith(name), example);
    for (const word of spellOut(example.split(" "), options).filter((word) => word[0] === "-")) {
      const [, option, text] = /^--([^=]+)=(.*)$/.exec(word) ??
        assert.fail(`${word} in ${example}`);
      options[option].parse(text);
    }
  }
});

Deno.test("help groups a long list and ends with an example, however it is asked for", async () => {
  const { stdout } = await succeed(".", "still --help");
  assert.match(stdout, /^Exposure:\n +--shutter TIME/m);
  assert.match(stdout, /\nExample:\n {2}camtool still .*\n$/);
  assert.equal((await succeed(".", "help still")).stdout, stdout);
  assert.match((await succeed(".", "tuning help diff")).stdout, /--exit-code/);
  await refuse(".", "still --shuter 5", 2, /Did you mean --shutter/);
});

Deno.test("help takes a command of two words", async () => {
  const { stdout } = await succeed(".", "help tuning diff");
  assert.match(stdout, /^Usage: camtool tuning diff [^]*--exit-code/);
  assert.match((await succeed(".", "help tuning")).stdout, /^Usage: camtool tuning \[/);
  assert.match((await succeed(".", "help")).stdout, /^Usage: camtool \[/);
});

Deno.test("a mistyped or misplaced word gets its remedy", async () => {
  const remedies = {
    "help stil": /Did you mean still/,
    "tuning help dif": /Did you mean diff/,
    "calibrate -i shots": /Did you mean tuning calibrate/,
    "--camera sim still": /Options go after the command/,
    "tuning frobnicate": /See: camtool help tuning\n$/,
    "still --bitrate 5": /See: camtool help still\n$/,
    "still -output": /Did you mean --output/,
    "still -height=5": /Did you mean --height/,
  };
  for (const [line, remedy] of Object.entries(remedies)) await refuse(".", line, 2, remedy);
});

Deno.test("a command for one camera says that it leaves the others out", async () => {
  const { stderr } = await succeed(".", "list --camera sim --camera sim:bits=12");
  assert.match(stderr, /Ignoring all but the last --camera/);
});
