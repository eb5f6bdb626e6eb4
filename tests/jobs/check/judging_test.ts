// From made-up measurements to findings, corrections and the report's words.
import assert from "node:assert/strict";
import { conclusions, reportText } from "../../../cli/commands/check/report.ts";
import { correctSensorFile, linePixelsOf } from "../../../jobs/check/corrections.ts";
import { findingsOf, roundBlackLevel, selfPacedFindings } from "../../../jobs/check/findings.ts";
import { gainCodesOf } from "../../../jobs/check/measurement.ts";
import { assertClose } from "../../support/close.ts";
import { beliefsWith, LINEAR } from "./support.ts";

const pointsOf = (gainOf) => [16, 32, 64, 128, 256].map((code) => ({ code, gain: gainOf(code) }));
const FOUND = {
  frame: { lines: 1000, timeUs: 20_000 },
  longFrame: { lines: 1400, timeUs: 28_000 },
  ...{ intervalDelay: 3, exposureDelay: 2, gainDelay: 1, flips: {} },
  ladder: { points: pointsOf((code) => code / 16), black: 1 / 16 },
};
const judge = (found, description, context) =>
  findingsOf({ ...FOUND, ...found }, { beliefs: beliefsWith(description), ...context });

Deno.test("a line may be 0.12% out, and a longer frame 2% out of proportion", () => {
  const verdicts = (timeUs, longUs) => {
    const longFrame = longUs && { lines: 1400, timeUs: longUs };
    const findings = judge({ frame: { lines: 1000, timeUs }, longFrame });
    return ["frameTimeUs", "longFrameTimeUs", "lineTimeUs", "vblankDelay"]
      .map((name) => findings[name].verdict).join(" ");
  };
  assert.equal(verdicts(20_024, 28_550), "agrees agrees agrees agrees");
  assert.equal(verdicts(20_025, 28_035), "differs agrees differs agrees");
  assert.equal(verdicts(20_000, 28_600), "agrees differs differs skipped");
  assert.equal(verdicts(20_000, null), "agrees skipped agrees skipped");
  assert.equal(verdicts(20_000, undefined), "agrees unmeasured unmeasured agrees");
  assertClose(judge().lineTimeUs, { believed: 20, measured: 20 });
});

Deno.test("of two blanking delays that timestamps allow, the best supported one is taken", () => {
  const delay = (found, known) =>
    judge(found, {}, { builtIn: known && { delays: { vblank: known } } }).vblankDelay.measured;
  assert.deepEqual([delay({}), delay({}, 3), delay({ intervalDelay: 2 })], [2, 3, 2]);
  assert.deepEqual([4, 5].map((exposureDelay) => delay({ intervalDelay: 5, exposureDelay })), [
    4,
    5,
  ]);
  assert.equal(delay({ intervalDelay: 0 }), 0);
  assert.equal(delay({ exposureByBlankingDelay: 3 }), 3);
  assert.equal(delay({ intervalDelay: undefined }), undefined);
});

Deno.test("a gain law agrees by its shape and its unity, and HDR is not judged", () => {
  const law = (gainOf, gain, context) =>
    judge({ ladder: { points: pointsOf(gainOf), black: 0 } }, { gain }, context).gainLaw;
  const linear = (code) => code / 16;
  assertClose(law(linear, undefined), { verdict: "agrees", believed: LINEAR, measured: LINEAR });
  assertClose(law(linear, { ...LINEAR, unityCode: 8 }, { builtIn: beliefsWith().description }), {
    ...{ verdict: "differs", measured: LINEAR, note: "16.0 times from code 16 to 256" },
  });
  assertClose(law(() => 1.04, LINEAR), { verdict: "differs", measured: "fixed" });
  assertClose(law((code) => Math.min(code, 128) / 16, LINEAR), { maxGainCode: 128 });
  assert.match(law((code) => code === 64 ? 9 : code / 16, LINEAR).note, /^no linear/);
  const { gainLaw, blackLevel } = judge({}, {}, { isHdr: true });
  assert.deepEqual([gainLaw.verdict, blackLevel.verdict], ["skipped", "skipped"]);
  assert.equal(judge({}, { maxGainCode: 16 }).gainLaw.verdict, "skipped");
});

Deno.test("a black level is made round within 48, and agrees within 512", () => {
  assert.deepEqual([4144, 4047, -300].map(roundBlackLevel), [4096, 4048, 0]);
  const verdict = (blackLevel) => judge({}, { blackLevel }).blackLevel.verdict;
  assert.deepEqual([3584, 4609].map(verdict), ["agrees", "differs"]);
});

Deno.test("a webcam may be 5% off its rate, and only a slow one is put down to dim light", () => {
  const notes = [950, 1050, 1060].map((us) => selfPacedFindings(1000, us).frameTimeUs);
  assert.deepEqual(notes.map(({ verdict, note }) => [verdict, Boolean(note)]), [
    ["differs", false],
    ["agrees", false],
    ["differs", true],
  ]);
});

Deno.test("gain codes start at a linear law's unity, unless it is past a quarter of their top", () => {
  const codes = (unityCode, maxGainCode) =>
    Object.values(gainCodesOf(beliefsWith({ gain: { ...LINEAR, unityCode }, maxGainCode })));
  assert.deepEqual([codes(63.5), codes(65), codes(8, 999)], [[64, 256], [16, 256], [16, 256]]);
  assert.deepEqual([codes(32, 128), codes(16, 3)], [[32, 128], [16, 16]]);
});

Deno.test("a line is the driver's within 0.12%, and else whole pixels where it is near enough", () => {
  const pixels = [20.02, 21.0002, 21.001].map((us) => linePixelsOf(us, beliefsWith()));
  assert.deepEqual(pixels, [2000, 2100, 2100.1]);
});

const modeOf = (width, bitDepth = 10) => (
  { format: "RAW", width, height: 900, crop: { width: 1800 }, raw: { bitDepth } }
);
const differs = (measured, more) => ({ verdict: "differs", measured, ...more });
const agrees = (measured) => ({ verdict: "agrees", measured });

/** Each mode has its findings, and is 100 wider than the one before. */
function correct(findings, { given = {}, rules = [], ...sensor } = {}) {
  const modes = findings.map(({ bitDepth, ...findings }, at) => (
    { mode: modeOf(900 + 100 * at, bitDepth), beliefs: beliefsWith({ modes: rules }), findings }
  ));
  const { file, uncorrected } = correctSensorFile(given, modes, { isKnown: true, ...sensor });
  return uncorrected.length ? uncorrected : file;
}
const FIRST_MODE = { width: 900, height: 900, bitDepth: 10 };

Deno.test("a delay that all modes share goes at the top, and any other in its mode's rule", () => {
  const [three, same] = [{ gainDelay: differs(3) }, { gainDelay: agrees(1) }];
  const rule = { ...FIRST_MODE, delays: { gain: 3 } };
  assert.deepEqual(correct([three, three]), { delays: { gain: 3 } });
  assert.deepEqual(correct([three, same]), { modes: [rule] });
  assert.deepEqual(correct([three], { hdr: true }), { modes: [{ ...rule, hdr: true }] });
  assert.deepEqual(correct([{ gainDelay: differs(9) }]), ["gainDelay"]);
  assert.deepEqual([correct([same]), correct([same], { isKnown: false })], [{}, {
    delays: { gain: 1 },
  }]);
  const binned = [{ minBinning: 2, delays: { gain: 3 } }];
  assert.deepEqual(correct([{ gainDelay: agrees(3) }, same], { rules: binned }), {});
});

Deno.test("a rule is folded into one with its conditions, unless a later one may overlap", () => {
  const old = { ...FIRST_MODE, delays: { gain: 3 } };
  const rules = (later) => correct([{ lineTimeUs: differs(21) }], { rules: [old, later] }).modes;
  assert.deepEqual(rules({ width: 64 }), [{ ...old, linePixels: 2100 }, { width: 64 }]);
  for (const later of [{ width: 900 }, { hdr: true }]) {
    assert.deepEqual(rules(later), [old, later, { ...FIRST_MODE, linePixels: 2100 }]);
  }
  assert.deepEqual(correct([{ lineTimeUs: differs() }]), ["lineTimeUs"]);
});

Deno.test("the gain law is the commonest that fits every mode, up to the least last code", () => {
  const points = pointsOf((code) => Math.min(code, 128) / 16);
  const law = (measured, maxGainCode) => ({ gainLaw: differs(measured, { points, maxGainCode }) });
  const [other, wrong] = [{ ...LINEAR, unityCode: 8 }, { type: "decibel", stepDb: 1 }];
  const modes = [
    law(other, 256),
    law(LINEAR, 128),
    law(LINEAR),
    law(wrong),
    law(wrong),
    law(wrong),
  ];
  assert.deepEqual(correct(modes), { gain: LINEAR, maxGainCode: 128 });
  assert.deepEqual([correct([law("fixed")]), correct([law(LINEAR)])], [{ maxGainCode: 16 }, [
    "gainLaw",
  ]]);
});

Deno.test("black comes from the deepest modes, and flips are written together where they agree", () => {
  const blacks = [[10, 4096], [12, 1024], [14, undefined]]
    .map(([bitDepth, level]) => ({ bitDepth, blackLevel: differs(level) }));
  assert.deepEqual(correct(blacks), { blackLevel: 1024 });
  const flips = (vflipMovesBayerOrder) =>
    correct([{ hflipMovesBayerOrder: differs(true), vflipMovesBayerOrder }]);
  assert.deepEqual([agrees(true), { verdict: "skipped" }, { verdict: "unmeasured" }].map(flips), [
    { flipsMoveBayerOrder: true },
    { flipsMoveBayerOrder: { hflip: true, vflip: false } },
    ["hflipMovesBayerOrder"],
  ]);
});

Deno.test("the report names what differs, and shows the gains that no law fits", () => {
  const findings = {
    frameTimeUs: { verdict: "agrees", believed: 20_000, measured: 20_001 },
    gainLaw: differs(undefined, { believed: LINEAR, points: [{ code: 32, gain: 1.5 }] }),
  };
  const result = { verdict: "differs", modes: [{ mode: modeOf(900), findings, troubles: [] }] };
  assert.deepEqual(conclusions(result), ["The camera is not as camtool believes: gain of code c."]);
  const text = reportText({ ...result, system: {}, camera: {}, untried: [] });
  assert.match(text, /20.000 ms +20.001 ms +ok\n.* c\/16 +- +MISMATCH\n +Gains by code: 32: 1.50/);
});
