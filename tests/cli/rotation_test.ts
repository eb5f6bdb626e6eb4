// Quarter turns from the command line, against ffmpeg's and LibRaw's own.

import assert from "node:assert/strict";
import { onModel } from "../camera/isps/support.ts";
import { jsonLines, refuse, succeed, TINY } from "../support/cli.ts";
import { run, scratchFolder, testNeeding } from "../support/needs.ts";

const FIXED = "--shutter 4000 --gain 1 --awbgains 1.8,1.6 --threads 1";
const SIDE = 24;

async function ffmpeg(scratch, file, filters = "null") {
  const args = ["-i", file, "-frames:v", "1", "-vf", filters, "-pix_fmt", "rgb24", "-c:v", "ppm"];
  const { code, bytes, stderr } = await run("ffmpeg", [...args, "-f", "rawvideo", "-"], {
    cwd: scratch.folder,
  });
  assert.equal(code, 0, stderr);
  const [header, width, height] = /^P6\s(\d+) (\d+)\s255\s/.exec(
    String.fromCharCode(...bytes.subarray(0, 20)),
  );
  return { size: `${width}x${height}`, values: bytes.subarray(header.length) };
}

/** Whether two files show the scene the same way round, whatever their size and tones. */
async function assertAlike(scratch, file, reference, turn) {
  const small = `scale=${SIDE}:${SIDE}:flags=area`;
  const pictures = [
    await ffmpeg(scratch, file, small),
    await ffmpeg(scratch, reference, `${turn},${small}`),
  ];
  const [a, b] = pictures.map(({ values }) => {
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    return Array.from(values, (value) => value - mean);
  });
  const dot = (p, q) => p.reduce((sum, value, at) => sum + value * q[at], 0);
  const correlation = dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b));
  assert.ok(correlation > 0.9, `${file} correlates by ${correlation} with ${turn}`);
}

testNeeding(
  ["ffmpeg", "dcraw_emu", "exiftool"],
  "a turned still, its DNG and their thumbnails agree",
  async () => {
    using scratch = scratchFolder();
    const { folder } = scratch;
    await succeed(folder, `still --camera ${TINY} ${FIXED} -o flat.png`);
    const { stderr } = await succeed(
      folder,
      `still --camera ${TINY} ${FIXED} --rotation 90 --hflip -r -o a.jpg`,
    );
    assert.match(stderr, /a\.jpg \(240x320\)/);
    await run("dcraw_emu", ["-h", "-w", "a.dng"], { cwd: folder });
    const thumbnail = await run("exiftool", ["-b", "-ThumbnailImage", "a.jpg"], { cwd: folder });
    Deno.writeFileSync(scratch.path("thumb.jpg"), thumbnail.bytes);
    assert.equal((await ffmpeg(scratch, "thumb.jpg")).size, "180x240");
    for (const file of ["a.jpg", "thumb.jpg", "a.dng.ppm"]) {
      await assertAlike(scratch, file, "flat.png", "transpose=clock,hflip");
    }

    await succeed(folder, "develop a.dng -o b.png");
    await assertAlike(scratch, "b.png", "flat.png", "transpose=clock,hflip");
    await succeed(folder, "develop a.dng --rotation 270 --vflip --roi 0.25,0,0.5,0.25 -o c.png");
    const [turned, expected] = [
      await ffmpeg(scratch, "c.png"),
      await ffmpeg(scratch, "b.png", "transpose=cclock,vflip,crop=160:60:80:0"),
    ];
    assert.equal(turned.size, "160x60");
    assert.ok(turned.values.every((value, at) => value === expected.values[at]));
  },
);

testNeeding(
  ["ffmpeg"],
  "a turned recording replays upright, with its focus window where it was",
  async () => {
    using scratch = scratchFolder();
    const { folder } = scratch;
    const camera = `--camera ${TINY},pdaf=1 --autofocus-window 0,0,0.5,0.25`;
    const { stderr } = await succeed(
      folder,
      `raw ${camera} --width 240 --height 320 --rotation 90 --frames 4 -o take`,
    );
    assert.match(stderr, /cannot turn its frames.*each DNG says/);
    // What is at the top left after a clockwise turn lay at the bottom left.
    const lines = ["unsaved", "frames"].flatMap((name) =>
      jsonLines(scratch.path(`take/${name}.jsonl`))
    );
    const windows = lines.flatMap(({ controls }) => controls.flatMap((one) => one.AfWindows ?? []));
    assert.deepEqual(windows, [{ x: 0, y: 120, width: 80, height: 120 }]);
    const replayed = await succeed(folder, "replay take --rotation 270 -o back%d.png");
    assert.match(replayed.stderr, /identical to the live ones/);
    await succeed(folder, "replay take -o seen%d.png");
    assert.equal((await ffmpeg(scratch, "seen3.png")).size, "240x320");
    await assertAlike(scratch, "seen3.png", "back3.png", "transpose=clock");
  },
);

testNeeding(
  ["ffmpeg"],
  "a Pi turns video in software, and puts a sensor on its side upright",
  async () => {
    using scratch = scratchFolder();
    const { folder } = scratch;
    const model = (board, mounting) =>
      onModel(`board=${board}&sensors=imx219&speed=4&mounting=${mounting}`);
    const vid = `vid ${FIXED} --mode 640:480 --frames 2 --codec mjpeg`;
    await succeed(folder, `${vid} -o flat.mkv`, model("pi4", 0));
    for (
      const [board, mounting, options, turn] of [
        ["pi4", 180, "--rotation 270 --vflip", "transpose=cclock,vflip"],
        ["pi5", 90, "--hflip", "transpose=cclock,hflip"],
        ["pi5", 270, "", "transpose=clock"],
      ]
    ) {
      const { stderr } = await succeed(
        folder,
        `${vid} ${options} -o a.mkv`,
        model(board, mounting),
      );
      assert.match(stderr, /cannot turn a picture on its side\. Going on in software/);
      assert.equal((await ffmpeg(scratch, "a.mkv")).size, "480x640");
      await assertAlike(scratch, "a.mkv", "flat.mkv", turn);
    }
    const insisting = `${vid} --rotation 90 --isp hardware -o a.mkv`;
    await refuse(folder, insisting, 2, /on its side\. Use --isp software/, model("pi4", 0));
  },
);
