import assert from "node:assert/strict";
import { convertImage } from "../../formats/convert_image.ts";
import { decodeJpeg } from "../../formats/jpeg/decode.ts";
import { encodeEmbedded } from "../../formats/jpeg/embedded.ts";
import { encodeJpeg } from "../../formats/jpeg/encode.ts";
import { insertRestarts } from "../../formats/jpeg/restarts.ts";
import {
  encodePicture,
  encodingForName,
  imageFormatFor,
  parseExifTags,
} from "../../formats/picture.ts";
import { shrinkImage } from "../../formats/thumbnail.ts";
import { loadTurboJpeg } from "../../ffi/turbojpeg.ts";
import { ROOT, run, testNeeding } from "../support/needs.ts";
import { assertNear, gradient, noisyYuv, outputFor, validatedTags } from "./pictures.ts";

const turbojpeg = { name: "libturbojpeg0", met: loadTurboJpeg() !== undefined };
const onNotice = (message) => assert.match(message, /libturbojpeg/);
const magick = async (parts, name) =>
  (await outputFor(parts, name, "convert", ["@", "-depth", "8", "rgb:-"])).bytes;
const djpeg = async (jpeg) => (await outputFor([jpeg], "a.jpg", "djpeg", ["-strict", "@"])).bytes;
const restartCount = (jpeg) =>
  jpeg.filter((byte, at) => jpeg[at - 1] === 0xff && byte >> 3 === 0xd0 >> 3).length;

Deno.test("a file's extension gives its encoding", () => {
  const names = ["a.JPEG", "b.png", "c.d/e.yuv", "f.rgb48", "g.rgb", "h.bmp", "png", "-", "i.tif"];
  assert.deepEqual(names.map(encodingForName).join(), "jpg,png,yuv420,rgb48,rgb,bmp,,,");
  assert.deepEqual(["jpg", "png", "rgb48"].map(imageFormatFor), ["yuv420", "rgb24", "rgb48"]);
});

testNeeding(["convert"], "ImageMagick reads PNG and BMP exactly, and JPEG closely", async () => {
  for (const image of [gradient(201, 133), gradient(202, 135), gradient(208, 128)]) {
    for (const [encoding, tolerance] of [["png", 0], ["bmp", 0], ["jpg", 7]]) {
      const parts = await encodePicture(image, encoding, { onNotice });
      assertNear(await magick(parts, `a.${encoding}`), image.data, tolerance, encoding);
    }
    assertNear(await magick([await encodeEmbedded(image, 93)], "a.jpg"), image.data, 9, "embedded");
  }
  const large = { ...gradient(900, 700), data: noisyYuv(1800, 700).data };
  assertNear(await magick(await encodePicture(large, "png", { onNotice }), "a.png"), large.data, 0);
});

Deno.test("headerless encodings are the pixels and no more", async () => {
  const image = { ...gradient(2, 1), data: Uint8Array.of(1, 2, 3, 4, 5, 6, 99) };
  assert.deepEqual([...(await encodePicture(image, "rgb", { onNotice }))[0]], [1, 2, 3, 4, 5, 6]);
});

testNeeding([turbojpeg, "djpeg"], "strips and restarts leave every pixel as it was", async () => {
  const image = noisyYuv(1301, 2563, 24);
  const units = 82 * 161;
  const strips = await encodeJpeg(image, { quality: 90 });
  assert.equal(restartCount(strips), 10);
  const expected = await djpeg(strips);
  for (const restartInterval of [1, 7, 65535]) {
    const jpeg = await encodeJpeg(image, { quality: 90, restartInterval });
    assert.equal(restartCount(jpeg), Math.ceil(units / restartInterval) - 1);
    assertNear(await djpeg(jpeg), expected, 0);
  }
  const embedded = await encodeEmbedded(noisyYuv(99, 70), 100);
  assertNear(await djpeg(insertRestarts(embedded, 2)), await djpeg(embedded), 0);
});

Deno.test("without libturbojpeg, JPEG works offline and hints once", async () => {
  const script = `import { encodeJpeg } from "./formats/jpeg/encode.ts";
    import { gradient } from "./tests/formats/pictures.ts";
    const options = { quality: 90, restartInterval: 2, onNotice: console.error };
    await encodeJpeg(gradient(64, 48), options);
    Deno.stdout.writeSync(await encodeJpeg(gradient(64, 48), options));`;
  const env = { CAMTOOL_TURBOJPEG: "/no/such/library.so" };
  const result = await run(Deno.execPath(), ["eval", "--cached-only", script], { cwd: ROOT, env });
  assert.match(result.stderr, /^[^\n]*apt install libturbojpeg0\n$/);
  assert.equal(restartCount(result.bytes), 5);
  await decodeJpeg(result.bytes, { width: 64, height: 48 });
});

Deno.test("a quality or restart interval out of range is bad usage", async () => {
  for (const options of [{ quality: 101 }, { quality: NaN }, { restartInterval: 65536 }]) {
    await assert.rejects(encodePicture(gradient(8, 8), "jpg", { ...options, onNotice }), {
      kind: "usage",
    });
  }
});

testNeeding(["exiftool"], "EXIF is valid, with each tag in its own directory", async () => {
  const image = gradient(641, 480);
  const takenAt = new Date("2025-03-31T11:39:31.045Z");
  const shot = { make: "Raspberry Pi", model: "imx477", software: "camtool", takenAt };
  Object.assign(shot, {
    exposureUs: 12_345,
    analogueGain: 2,
    digitalGain: 1.5,
    lensPositionDioptres: 4,
  });
  const exifTags = [
    "EXIF.Artist=Zoë = Ann",
    "IFD0.Model=mine",
    "exif.fnumber=2.8",
    "EXIF.ExposureBiasValue=-1/3",
    "EXIF.UserComment=雪 ☃",
    "IFD0.XPTitle=Title",
    "IFD1.XResolution=300",
    "GPS.GPSLatitude=51/1,30/1,36/1",
    "GPS.GPSLatitudeRef=s",
    "GPS.GPSLongitude=0.1275",
    "GPS.GPSLongitudeRef=W",
    "GPS.GPSTimeStamp=11:39:31",
  ].flatMap((text) => parseExifTags([text], assert.fail));
  const thumbnail = {
    image: shrinkImage(image, { width: 320, height: 240 }, "yuv420"),
    quality: 70,
  };
  const parts = await encodePicture(image, "jpg", { shot, thumbnail, exifTags, onNotice });
  const tags = await validatedTags(parts, "a.jpg");
  const expected = {
    "IFD0:Make": "Raspberry Pi",
    "IFD0:Model": "mine",
    "IFD0:Artist": "Zoë = Ann",
    "IFD0:XPTitle": "Title",
    "ExifIFD:ExposureTime": 0.012345,
    "ExifIFD:ISO": 300,
    "ExifIFD:SubjectDistance": 0.25,
    "ExifIFD:FNumber": 2.8,
    "ExifIFD:ExposureCompensation": -0.3333333333,
    "ExifIFD:UserComment": "雪 ☃",
    "ExifIFD:ExifImageWidth": 641,
    "IFD1:XResolution": 300,
    "Composite:GPSPosition": "-51.51 -0.1275",
    "GPS:GPSTimeStamp": "11:39:31",
  };
  for (const [name, value] of Object.entries(expected)) assert.equal(tags[name], value, name);
  assert.deepEqual(
    new Date(tags["Composite:SubSecDateTimeOriginal"].replace(/:(..):(..) /, "-$1-$2T")),
    takenAt,
  );
  const stored = await outputFor(parts, "a.jpg", "exiftool", ["-b", "-ThumbnailImage", "@"]);
  await decodeJpeg(stored.bytes, thumbnail.image);
  await validatedTags(await encodePicture(image, "jpg", { onNotice }), "a.jpg");
  await validatedTags(await encodePicture(image, "png", { onNotice }), "a.png");
});

Deno.test("dates carry the local zone", async () => {
  const script = `import { exposureFields } from "./formats/exif/shot_fields.ts";
    for (const { values } of exposureFields({ takenAt: new Date("2025-01-01T01:00:00.007Z") }))
      Deno.stdout.writeSync(values);`;
  const result = await run(Deno.execPath(), ["eval", script], {
    cwd: ROOT,
    env: { TZ: "America/St_Johns" },
  });
  assert.match(result.stdout, /2024:12:31 21:30:00.*-03:30.*007/);
});

testNeeding([turbojpeg, "exiftool"], "a thumbnail loses quality, then goes, to fit", async () => {
  const notices = [];
  const lengthWith = async (image) => {
    const options = { thumbnail: { image, quality: 100 }, onNotice: (text) => notices.push(text) };
    const tags = await validatedTags(
      await encodePicture(gradient(32, 32), "jpg", options),
      "a.jpg",
    );
    return tags["IFD1:ThumbnailLength"];
  };
  assert.ok(await lengthWith(noisyYuv(400, 300)) > 50_000);
  assert.equal(await lengthWith(noisyYuv(2000, 1400)), undefined);
  assert.match(notices.join("|"), /^A 2000x1400 thumbnail does not fit[^|]*$/);
});

Deno.test("an unknown EXIF tag is a notice, and a bad value is bad usage", async () => {
  const notices = [];
  assert.deepEqual(parseExifTags(["IFD0.Nonsense=1"], (text) => notices.push(text)), []);
  assert.match(notices[0], /Nonsense/);
  const bad = [
    "Artist=Ann",
    "IFD9.Artist=Ann",
    "IFD0.Artist",
    "IFD0.Orientation=up",
    "IFD0.Orientation=70000",
    "EXIF.FNumber=1/0",
    "EXIF.FNumber=-2",
    "EXIF.FNumber=",
    "GPS.GPSLatitude=1,2",
    "GPS.GPSLatitude=-3.5",
    "GPS.GPSLatitudeRef=E",
    `IFD0.Artist=${"a".repeat(70_000)}`,
  ];
  for (const text of bad) {
    assert.throws(() => parseExifTags([text], assert.fail), { kind: "usage" }, text);
  }
  const exifTags = ["Artist", "Make", "Model"].flatMap((name) =>
    parseExifTags([`IFD0.${name}=${"a".repeat(30_000)}`])
  );
  await assert.rejects(encodePicture(gradient(8, 8), "jpg", { exifTags, onNotice }), {
    kind: "usage",
  });
});

Deno.test("thumbnails average areas, from every format and encoding", () => {
  const image = gradient(1203, 901);
  const size = { width: 121, height: 91 };
  const expected = shrinkImage(image, size, "rgb24").data;
  assertNear(expected.subarray(0, 2), [30, 219], 1);
  assertNear(expected.subarray(-3, -1), [219, 50], 1);
  for (
    const [format, yuvEncoding] of [
      ["rgb48", "jpeg"],
      ["yuv420", "jpeg"],
      ["yuv420", "smpte170m"],
      ["yuv420", "rec709"],
    ]
  ) {
    const source = convertImage(image, { ...image, format, yuvEncoding });
    assertNear(shrinkImage(source, size, "rgb24").data, expected, 3, yuvEncoding);
    assertNear(
      shrinkImage(source, size, "yuv420").data,
      shrinkImage(image, size, "yuv420").data,
      6,
      yuvEncoding,
    );
  }
  const stripes = {
    ...gradient(64, 64),
    data: new Uint8Array(64 * 64 * 3).map((_, at) => Math.floor(at / 3) % 2 * 200),
  };
  assertNear(shrinkImage(stripes, { width: 2, height: 2 }, "rgb24").data, Array(12).fill(100), 0);
});
