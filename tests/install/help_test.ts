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
