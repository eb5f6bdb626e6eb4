// What a pass means for the lines that take pictures.

import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { basename, dirname } from "node:path";
import { assertNear } from "../support/cli.ts";
import {
  assertDng,
  assertExposed,
  exif,
  inspect,
  mean,
  meanColour,
  pixels,
  tool,
} from "./consumers.ts";
import { Session, sleep } from "./session.ts";
import { STAGE_FILES } from "./stage_files.ts";

/** Whatever the line has fixed must be what the picture had. */
async function assertPicture({ line }, path, codec = "mjpeg") {
  const { codec_name, width, height, frames } = await inspect(path, "-f", "image2pipe");
  assert.deepEqual([codec_name, width, height, frames], [codec, ...line.size, 1]);
  const tags = await exif(path);
  const shutterUs = Number(line.option("--shutter") ?? 0);
  if (!shutterUs && !line.has("--ev")) {
    assertExposed(await pixels(path, "gray", { input: ["-f", "image2pipe"] }));
  } else if (shutterUs && codec === "mjpeg") {
    assertNear(1e6 * tags.ExposureTime, shutterUs, 30 + shutterUs / 500, "the exposure in EXIF");
  }
  return tags;
}

/** Runs the line and checks its picture, and then whatever else `more` asks of it and its tags. */
const picture = (codec, more) => async (session) => {
  await session.complete();
  const tags = await assertPicture(session, session.path(), codec);
  await more?.(session, tags);
};
const jpeg = (more) => picture("mjpeg", more);

function metadataWith(session, ...keys) {
  const metadata = JSON.parse(session.read(session.line.option("--metadata")));
  assert.deepEqual(keys.filter((key) => !(key in metadata)), [], "keys are missing");
  return metadata;
}

/** The line writes no metadata, so a twin does, whose picture must have the same colour. */
async function metadataOfTwin(session) {
  const line = session.line.changed((command) => `${command} --metadata twin.json`);
  await using twin = new Session(line, session.setup);
  await twin.complete();
  const [own, other] = [await meanColour(session.path()), await meanColour(twin.path())];
  own.forEach((level, at) => assertNear(level, other[at], 3, "a colour's mean level"));
  return metadataWith(twin);
}

const samples = (format, bytesPerPixel) => async (session) => {
  await session.complete();
  const [width, height] = session.line.size;
  assert.equal(session.read().length, width * height * bytesPerPixel);
  const input = ["-f", "rawvideo", "-pixel_format", format, "-video_size", `${width}x${height}`];
  assertExposed(await pixels(session.path(), "gray", { input }));
};

/** By the times in EXIF, as a model's clock falls behind the wall's on a slow machine. */
async function assertIntervals(paths, intervalMs) {
  const format = ["-s3", "-q", "-d", "%s%3f", "-SubSecDateTimeOriginal"];
  const seconds = (await tool("exiftool", ...format, ...paths)).stdout.trim().split("\n");
  assert.equal(seconds.length, paths.length);
  seconds.forEach((time, at) =>
    assertNear(1000 * (time - seconds[0]), at * intervalMs, 200, "a time")
  );
}

/** The first picture comes after one interval, and none at the end. */
async function timelapse(session) {
  await session.complete();
  const { output, timeoutMs } = session.line;
  const intervalMs = Number(session.line.option("--timelapse"));
  const names = Array.from(
    { length: timeoutMs / intervalMs - 1 },
    (_, at) => basename(output).replace("%04d", `${at}`.padStart(4, "0")),
  );
  const folder = dirname(session.path());
  assert.deepEqual(readdirSync(folder).sort(), names);
  const { codec_name, frames } = await inspect(session.path(), "-f", "image2");
  assert.deepEqual([codec_name, frames], ["mjpeg", names.length]);
  await assertPicture(session, `${folder}/${names.at(-1)}`);
  await assertIntervals(names.map((name) => `${folder}/${name}`), intervalMs);
}

async function replacedPicture(session) {
  const camera = session.start();
  const copies = [0, 1, 2, 3].map((at) => session.aside(`${at}.jpg`));
  for (const [at, copy] of copies.entries()) {
    await camera.until(() => camera.stderr.split("image received").length > at + 1, "picture");
    Deno.copyFileSync(session.path(), copy);
  }
  await session.stop();
  assert.deepEqual(readdirSync(session.folder), [session.line.output]);
  await assertPicture(session, session.path());
  await assertIntervals(copies, 1000);
}

async function signalledPicture(session) {
  const camera = session.start();
  await camera.until(() => /^Tuning/m.test(camera.stderr), "start");
  await sleep(1000);
  assert.ok(!existsSync(session.path()), "a picture came without a signal");
  await camera.signal(session.line.program, "SIGUSR1");
  await camera.until(() => camera.stderr.includes("Still capture image received"), "picture");
  await camera.signal(session.line.program, "SIGUSR2");
  await camera.ends();
  assert.equal((await assertPicture(session, session.path())).Model, session.line.sensor);
}

/** Tone mapping lifts the dark picture, and merging leaves less noise than one frame has. */
async function assertMerged(session) {
  const noise = (levels) =>
    mean(levels.subarray(1).map((level, at) => Math.min(8, Math.abs(level - levels[at]))));
  const plainLine = session.line.changed((command) => command.replace(/ --post-process.*/, ""));
  await using plain = new Session(plainLine, session.setup);
  await using single = new Session(session.line, session.setup);
  single.write(
    "hdr.json",
    JSON.stringify({ hdr: { ...STAGE_FILES["hdr.json"].hdr, num_frames: 1 } }),
  );
  await plain.complete();
  await single.complete();
  const [merged, dark, noisy] = await Promise.all(
    [session, plain, single].map((one) => pixels(one.path())),
  );
  assert.ok(mean(merged) > 1.3 * mean(dark), `levels ${mean(merged)} and ${mean(dark)}`);
  assert.ok(noise(merged) < 0.9 * noise(noisy), `noise ${noise(merged)} and ${noise(noisy)}`);
}

const dngBeside = (session) => assertDng(session.path("test.dng"), session.line.size);

export const STILL_CHECKS = [
  [
    /with EXIF exposure, ISO, date and thumbnail$/,
    jpeg(async (session, tags) => {
      assert.ok(tags.ExposureTime > 0 && tags.ISO >= 100);
      assert.match(tags.DateTimeOriginal, /^\d{4}:\d\d:\d\d \d\d:\d\d:\d\d$/);
      const { bytes } = await tool("exiftool", "-b", "-ThumbnailImage", session.path());
      Deno.writeFileSync(session.path("thumbnail.jpg"), bytes);
      assertExposed(await pixels(session.path("thumbnail.jpg")));
    }),
  ],
  [
    /^a JPEG that decodes .*\)(, automatically exposed|, although stdout is a closed pipe)?$/,
    jpeg(),
  ],
  [
    /^a (usable|normally exposed|\d+ s) JPEG( on stdout)?$|^a JPEG( on stdout$|;| \d+ wide)/,
    jpeg(),
  ],
  [/^one 100 s exposure|JPEG from the sensor HDR mode$/, jpeg()],
  [/^a (\d+x\d+ )?PNG$/, picture("png")],
  [/^a BMP$/, picture("bmp")],
  [/^W\*H\*3 bytes$/, samples("rgb24", 3)],
  [/^W\*H\*3\/2 bytes$|^4608 bytes/, samples("yuvj420p", 1.5)],
  [/a test.dng that LibRaw and exiftool read$|^JPEG and DNG both/, jpeg(dngBeside)],
  [/^\w\.dng is a DNG/, async (session) => {
    await session.complete();
    await assertDng(session.path(), session.line.size);
    metadataWith(session, "AnalogueGain", "DigitalGain", "ColourGains", "SensorBlackLevels");
    if (session.line.meaning.includes("temperature")) metadataWith(session, "SensorTemperature");
  }],
  [
    /and gain 22.26; the keys are there$/,
    jpeg((session) => {
      const keys = ["DigitalGain", "ColourGains", "SensorBlackLevels", "SensorTemperature"];
      // The sensor's step below is 21.79. As in libcamera, digital gain makes up the rest.
      const { AnalogueGain, DigitalGain } = metadataWith(session, ...keys);
      assertNear(AnalogueGain * DigitalGain, 22.26, 0.02, "the gain");
    }),
  ],
  [
    /^a PNG at 5 ms/,
    picture("png", (session) => {
      assertNear(metadataWith(session, "ColourGains").ExposureTime, 5000, 30, "the exposure");
    }),
  ],
  [
    /Lux, ExposureTime and AnalogueGain in the metadata$/,
    jpeg((session) => {
      metadataWith(session, "Lux", "ExposureTime", "AnalogueGain");
    }),
  ],
  [
    /KEY=VALUE metadata$/,
    jpeg((session) => {
      const text = `${session.read(session.line.option("--metadata"))}`;
      assert.match(text, /^(\w+=.+\n)+\n$/);
      assert.match(text, /^ExposureTime=\d+$/m);
    }),
  ],
  [
    /^colour temperature within 3000 to 3500 K$/,
    jpeg(async (session) => {
      assertNear((await metadataOfTwin(session)).ColourTemperature, 3250, 250, "the temperature");
    }),
  ],
  [
    /^those gains are used$/,
    jpeg(async (session) => {
      const gains = session.line.option("--awbgains").split(",").map(Number);
      assert.deepEqual((await metadataOfTwin(session)).ColourGains, gains);
    }),
  ],
  [
    /^a picture that OpenCV reads/,
    jpeg(async (session) => {
      const program = "import cv2, sys; print(*cv2.imread(sys.argv[1]).shape[1::-1])";
      const { stdout } = await tool("/usr/bin/python3", "-c", program, session.path());
      assert.equal(stdout.trim(), session.line.size.join(" "));
    }),
  ],
  [
    /--immediate overrides -t$/,
    jpeg(async (session) => {
      assert.ok(session.camera.seconds < session.line.timeoutMs / 2000, "it waited");
      assertExposed(await pixels(session.path()));
    }),
  ],
  [/^EXIF says 1\/50 s and ISO 200$/, jpeg((_session, { ISO }) => assertNear(ISO, 200, 2, "ISO"))],
  [/^a merged, tone-mapped JPEG$/, jpeg(assertMerged)],
  [/^numbered JPEGs/, timelapse],
  [/^the one JPEG is replaced each second/, replacedPicture],
  [/^SIGUSR1 takes a JPEG/, signalledPicture],
  [/^MMDDhhmmss.jpg in the current folder$/, async (session) => {
    const stamp = async () => (await tool("date", "+%m%d%H%M%S")).stdout.trim();
    const [before, , after] = [await stamp(), await session.complete(), await stamp()];
    const [name, ...others] = readdirSync(session.folder);
    assert.ok(/^\d{10}\.jpg$/.test(name) && name > before && name <= `${after}.jpg`, name);
    assert.deepEqual(others, []);
    await assertPicture(session, session.path(name));
  }],
];
