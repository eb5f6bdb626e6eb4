import assert from "node:assert/strict";
import { loadStageFile } from "../../../jobs/stages/stage_file.ts";
import { scratchFolder } from "../../support/needs.ts";

async function load(text) {
  using scratch = scratchFolder();
  const [path, notices] = [scratch.path("s.json"), []];
  Deno.writeFileSync(path, typeof text === "string" ? new TextEncoder().encode(text) : text);
  const file = await loadStageFile(path, (notice) => notices.push(notice.replace(path, "")));
  return { ...file, names: file.stages.map(({ name }) => name), notices };
}

Deno.test("stages come in the file's order, twice if it says so, with the small picture", async () => {
  const { names, stages, lores, notices } = await load(`\ufeff{ // A remark.
    "rpicam-apps": {"lores": {"width": 96, "height": 64, "format": "yuv420", "par": true}},
    "negate": {}, "motion_detect": {"frame_period": "3"}, "motion_detect": {"frame_period": 0},
    "sobel_cv": {"enabled": false}, "comment": "none",
  }`);
  assert.deepEqual(names, ["negate", "motion_detect", "motion_detect"]);
  assert.deepEqual(stages.slice(1).map(({ framePeriod }) => framePeriod), [3, 1]);
  assert.deepEqual([lores, notices], [{ width: 96, height: 64, keepsShape: true }, []]);
});

Deno.test("a mistake has a line and a column", async () => {
  for (
    const [text, message] of [
      ['{"sobel_cv":\n  {"ksize": 4}}', /:2:13: sobel_cv.ksize is 4, but must be 1, 3, 5 or 7/],
      ['{"negate": {},\n"annotate_cv": {}}', /:2:1: annotate_cv.text is missing/],
      ['{"motion_detect": {},\n"motion_detect": {"roi_x": 2}}', /:2:28: motion_detect.roi_x is 2/],
      ['{"motion_detct": {}}', /:1:2: .* did you mean "motion_detect"/],
      ['{"constructor": {}}', /:1:2: constructor is not a stage/],
      ['{"negate": {}\n "sobel_cv": {}}', /:2:2: not valid JSON: a comma is missing/],
      ['{"negate": []}', /:1:2: negate is a list/],
      ["[]", /:1:1: the file must be a block of stages/],
      ["", /:1:1: not valid JSON/],
      [Uint8Array.from('{"annotate_cv": {"text": "é"}}', (c) => c.charCodeAt(0)), /:1:27: .*UTF-8/],
    ]
  ) await assert.rejects(load(text), { kind: "input", message });
});

Deno.test("a misspelt key is reported, and so is a file without stages", async () => {
  assert.deepEqual((await load('{"motion_detect": {"vksip": 2}}')).notices, [
    ':1:20: motion_detect.vksip is unknown, and is ignored; did you mean "vskip"?',
  ]);
  assert.deepEqual((await load("{}")).notices, [" has no stage to run"]);
});

Deno.test("a stage that needs a model or an accelerator is refused by name", async () => {
  for (
    const name of [
      ...["hailo_yolo_inference", "imx500_posenet", "object_detect_tf", "face_detect_cv"],
      ...["object_detect_draw_cv", "plot_pose_cv", "object_blur", "acoustic_focus"],
    ]
  ) {
    const message = new RegExp(`:1:16: ${name} needs `);
    await assert.rejects(load(`{"negate": {}, "${name}": {}}`), { kind: "usage", message });
  }
});
