// No systemd runs the unit here. Its own checker reads it, and a shell runs its command.

import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { names, TINY_PACED } from "../support/cli.ts";
import { ROOT, scratchFolder, testNeeding } from "../support/needs.ts";
import { must, NAMESPACES, OFFLINE } from "./support.ts";

const UNIT = `${ROOT}/examples/systemd/camtool-sync-client.service`;

testNeeding(["systemd-analyze"], "systemd finds no fault in the example unit", async () => {
  const { stderr } = await must(["systemd-analyze", "verify", UNIT]);
  assert.doesNotMatch(stderr, /camtool/);
});

/** The client is stopped as systemd would, once its file has frames. */
const RIG = `
  sh -fc "$COMMAND" & client=$!
  camtool sync --server $CAMTOOL_OPTIONS --sync-clients 1 --sync-period 5 --ready-frame 10 -t 100s &
  server=$!
  while kill -0 $server && [ -z "$(find . -name "*$INVOCATION_ID*" -size +2k)" ]; do sleep 0.1; done
  kill $client $server
  wait $server; wait $client`;

testNeeding(
  [NAMESPACES, "ffmpeg", "ffprobe"],
  "each start of the unit records a new file",
  async () => {
    using scratch = scratchFolder();
    const [, written] = /^ExecStart=\/bin\/sh -fc '([^']*)'$/m.exec(Deno.readTextFileSync(UNIT));
    const meanings = { "\\\n": " ", "$$": "$", "%%": "%", "%H": "left" };
    const COMMAND = written.replace(/\\\n|\$\$|%./g, (mark) => meanings[mark]);
    const launcher = `#!/bin/sh\nexec '${Deno.execPath()}' run -A '${ROOT}/cli/main.ts' "$@"\n`;
    Deno.writeTextFileSync(scratch.path("camtool"), launcher, { mode: 0o755 });
    const cwd = scratch.path("state");
    mkdirSync(cwd);
    for (const INVOCATION_ID of ["first", "second"]) {
      const CAMTOOL_OPTIONS = `--camera ${TINY_PACED} --group 127.0.0.1`;
      const PATH = `${scratch.folder}:${Deno.env.get("PATH")}`;
      await must([...OFFLINE, "sh", "-c", RIG], {
        cwd,
        env: { COMMAND, CAMTOOL_OPTIONS, INVOCATION_ID, PATH },
      });
    }
    assert.match(
      names(cwd).join(" "),
      /^left-\d{8}T\d{6}Z-first\.mp4 left-\d{8}T\d{6}Z-second\.mp4$/,
    );
    for (const name of names(cwd)) {
      const count = "-v error -count_frames -show_entries stream=nb_read_frames -of csv=p=0";
      const { stdout, stderr } = await must(["ffprobe", ...count.split(" "), name], { cwd });
      assert.ok(parseInt(stdout) > 0 && !stderr, stdout + stderr);
    }
  },
);
