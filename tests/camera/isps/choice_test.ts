import assert from "node:assert/strict";
import { IspChoice } from "../../../camera/isps/choice.ts";

function choiceOn(target) {
  const notices = [];
  const source = { info: { model: "imx219" }, boardIsp: target && { target } };
  return { notices, choice: new IspChoice(source, (notice) => notices.push(notice)) };
}

Deno.test("auto takes the hardware for video alone, and compresses only frames that nobody keeps", () => {
  const { choice, notices } = choiceOn("pisp");
  assert.deepEqual(choice.requestFor({}), { mayCompress: true });
  assert.deepEqual(choice.requestFor({ developsCopies: true }), { mayCompress: false });
  for (
    const options of [{ preset: "best" }, { pictures: [] }, { needsRaw: true }, { isp: "software" }]
  ) assert.equal(choice.requestFor(options), undefined);
  assert.deepEqual(choice.requestFor({ isp: "hardware", preset: "best", needsRaw: true }), {
    mayCompress: false,
  });
  assert.deepEqual(notices, []);
});

Deno.test("what the hardware cannot do is a notice under auto, and an error when it was demanded", () => {
  const { choice, notices } = choiceOn("bcm2835");
  const hdr = { controls: { HdrMode: "MultiExposure" } };
  assert.equal(choice.requestFor(hdr), undefined);
  assert.match(notices.join(), /cannot merge or tone-map HDR. Going on in software/);
  assert.throws(() => choice.requestFor({ ...hdr, isp: "hardware" }), { kind: "usage" });
  assert.ok(choiceOn("pisp").choice.requestFor(hdr));
  assert.ok(choice.requestFor({}), "a refusal is no failure");

  const without = choiceOn().choice;
  assert.equal(without.requestFor({}), undefined);
  assert.throws(() => without.requestFor({ isp: "hardware" }), { kind: "unavailable" });
});

Deno.test("hardware that has failed is not tried again", () => {
  const { choice, notices } = choiceOn("pisp");
  choice.noteFailure({}, "it hung");
  assert.equal(choice.requestFor({}), undefined);
  assert.deepEqual(notices, ["The Pi 5's ISP has failed: it hung. Going on in software"]);
  assert.throws(() => choice.noteFailure({ isp: "hardware" }, "it hung"), { kind: "timeout" });
});

Deno.test("a number of threads that the hardware leaves unused is mentioned", () => {
  const { choice, notices } = choiceOn("pisp");
  choice.noteUse({});
  assert.deepEqual(notices, ["ISP: hardware (pisp)"]);
  choice.noteUse({ threads: 1 });
  assert.match(notices.at(-1), /threads counts only if the software ISP takes over/);
});
