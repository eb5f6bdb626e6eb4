import assert from "node:assert/strict";
import { parseExifTags } from "../../formats/picture.ts";

/** The text of each tag, by its number in hexadecimal. Of two, the later counts. */
function textsOf(given, onNotice = assert.fail) {
  return Object.fromEntries(
    parseExifTags(given, onNotice).map((
      { tag, values },
    ) => [tag.toString(16), new TextDecoder().decode(values).slice(0, -1)]),
  );
}

Deno.test("an ISO 8601 date becomes EXIF's date, zone and fraction", () => {
  const date = "2024:05:01 10:00:00";
  const cases = {
    "2024-05-01T10:00:00.250Z": { 9003: date, 9011: "+00:00", 9291: "250" },
    "20240501T100000-0330": { 9003: date, 9011: "-03:30", 9291: "0" },
    "2024-05-01 10:00+02": { 9003: date, 9011: "+02:00", 9291: "0" },
    "2024-05-01": { 9003: "2024:05:01 00:00:00" },
    [date]: { 9003: date },
  };
  for (const [text, tags] of Object.entries(cases)) {
    assert.deepEqual(textsOf([`EXIF.DateTimeOriginal=${text}`]), tags, text);
  }
  const both = ["EXIF.OffsetTime=+05:00", "IFD0.DateTime=2024-05-01T10:00:00Z"];
  assert.equal(textsOf(both)[9010], "+05:00");
});

Deno.test("text that is no date is stored, with a notice", () => {
  for (const text of ["last May", "2025:02:30 10:00:00", "2024-05-01T25:00:00Z"]) {
    const notices = [];
    const tags = textsOf([`IFD0.DateTime=${text}`], (notice) => notices.push(notice));
    assert.deepEqual(tags, { 132: text });
    assert.match(notices.join(), /stored as given/);
  }
});
