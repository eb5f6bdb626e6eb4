import assert from "node:assert/strict";
import { STUDIO_CHART } from "../../sources/sim/scenes/scenes.ts";
import { assertNear, refuse, succeed } from "../support/cli.ts";
import { scratchFolder } from "../support/needs.ts";

const [WIDTH, HEIGHT] = [640, 480];
const SIM = `sim:width=${WIDTH},height=${HEIGHT},paced=0`;
const { x, y, pitch } = STUDIO_CHART;
const CENTRES = Array.from({ length: 24 }, (_, at) => ({
  x: WIDTH / 2 + HEIGHT * (x + pitch * (at % 6)),
  y: HEIGHT / 2 + HEIGHT * (y + pitch * Math.floor(at / 6)),
}));

function assertCentres(stdout) {
  const result = JSON.parse(stdout);
  assert.deepEqual(Object.keys(result), ["patches"]);
  assert.equal(result.patches.length, 24);
  result.patches.forEach((patch, at) => {
    assert.deepEqual(Object.keys(patch), ["x", "y"]);
    for (const axis of "xy") assertNear(patch[axis], CENTRES[at][axis], 2, `${axis} of ${at}`);
  });
}

Deno.test("find-chart places the simulator's chart in a DNG, as JSON, a table and a picture", async () => {
  using scratch = scratchFolder();
  const { folder, path } = scratch;
  await succeed(folder, `still --camera ${SIM},ct=3000 -r -o shot.jpg`);
  assertCentres((await succeed(folder, "tuning find-chart shot.dng --json")).stdout);
  const { stdout } = await succeed(folder, "tuning find-chart shot.dng -o found.png");
  assert.match(stdout, /^ 1 {2}dark skin( +\d+\.\d){3}$/m);
  assert.match(stdout, /Confidence \d+%/);
  assert.equal(
    new TextDecoder().decode(Deno.readFileSync(path("found.png")).subarray(1, 4)),
    "PNG",
  );

  const corners = (patches) => patches.flatMap((at) => [CENTRES[at].x, CENTRES[at].y]).join();
  const given = "tuning find-chart shot.dng --json --corners";
  assertCentres((await succeed(folder, `${given} ${corners([0, 5, 23, 18])}`)).stdout);
  const turned = await succeed(folder, `${given} ${corners([23, 18, 0, 5])}`);
  assert.match(turned.stderr, /not much like a chart/);
  await refuse(folder, `${given} ${corners([0, 5, 18, 23])}`, 2, /do not go round/);
  await refuse(folder, `${given} 1,2,3`, 2, /dark skin/);
  await refuse(folder, "tuning find-chart shot.dng -o shot.dng", 2, /must end in \.png/);
  await refuse(folder, "tuning find-chart shot.dng -o nowhere/found.png", 5, /Cannot write/);
});

Deno.test("find-chart works on a mono sensor", async () => {
  using scratch = scratchFolder();
  await succeed(scratch.folder, `still --camera ${SIM},order=MONO -r -o shot.jpg`);
  assertCentres((await succeed(scratch.folder, "tuning find-chart shot.dng --json")).stdout);
});

Deno.test("find-chart reads a headerless raw, and names the right Bayer order", async () => {
  using scratch = scratchFolder();
  const { folder } = scratch;
  await succeed(folder, `raw --camera ${SIM},bits=16 --frames 1 -o shot.raw`);
  const line = (order) => `tuning find-chart shot.raw --json --raw-format S${order}16:640x480`;
  assertCentres((await succeed(folder, line("RGGB"))).stdout);
  await refuse(folder, line("BGGR"), 1, /Bayer order is RGGB, not BGGR/);
  await refuse(folder, line("GRBG"), 1, /Bayer order is RGGB, not GRBG/);
});

Deno.test("find-chart says why there is no chart, and still draws", async () => {
  using scratch = scratchFolder();
  const { folder, path } = scratch;
  Deno.writeFileSync(path("dark.raw"), new Uint8Array(64 * 48).fill(100));
  const line = "tuning find-chart dark.raw --raw-format SRGGB8:64x48 --json";
  const { stdout } = await refuse(
    folder,
    `${line} -o seen.jpg`,
    1,
    /No colour chart.*\n.*--corners/,
  );
  assert.equal(stdout, "");
  assert.ok(Deno.statSync(path("seen.jpg")).size > 0);
  await refuse(folder, `${line} --black-level 25600`, 1, /almost black/);
  await refuse(folder, "tuning find-chart missing.dng", 1, /Cannot read missing.dng/);
});
