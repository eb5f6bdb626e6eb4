import assert from "node:assert/strict";
import { SystemError } from "../../../ffi/errno.ts";
import {
  isCurable,
  mayBlameFrontEnd,
  RestartPolicy,
  Silence,
} from "../../../sources/v4l2/restart_policy.ts";

const policyOf = (plan) =>
  new RestartPolicy({ model: "X", exposure: { setsFrameRate: true }, ...plan });
const failure = (errno) => new SystemError(errno, "VIDIOC_QBUF", "/dev/video9");

Deno.test("silence may last three frames and a second, four for a webcam, or the given time", () => {
  const webcam = { exposure: { setsFrameRate: false } };
  for (const [plan, limitMs] of [[{}, 1300], [webcam, 4300], [{ timeoutMs: 200 }, 500]]) {
    policyOf(plan).checkSilence(limitMs, 100);
    assert.throws(
      () => policyOf(plan).checkSilence(limitMs + 1, 100),
      { message: `no whole frame came for ${limitMs / 1000} s` },
    );
  }
  policyOf({ timeoutMs: 0 }).checkSilence(1e9, 100);
});

Deno.test("the third failure is final: silence as a timeout, and any other as it is", () => {
  const spent = (plan) => {
    const policy = policyOf(plan);
    for (const _ of [1, 2]) policy.spendRestart(new Silence());
    return policy;
  };
  const error = failure("EIO");
  assert.throws(() => spent().spendRestart(error), (thrown) => thrown === error);
  assert.throws(() => spent().spendRestart(new Silence()), { kind: "timeout", message: /more$/ });
  assert.throws(() => spent({ sensor: {} }).spendRestart(new Silence()), /--camera-timeout 0$/);
});

Deno.test("only silence and a driver's errors are worth a restart, or the front end's fault", () => {
  const errors = [new Silence(), ...["EINVAL", "EPIPE", "EIO", "ENODEV"].map(failure), new Error()];
  assert.deepEqual(errors.map(isCurable), [true, true, true, true, false, false]);
  assert.deepEqual(
    errors.map((cause) => mayBlameFrontEnd({ cause })),
    [true, true, true, false, false, false],
  );
});

Deno.test("a sensor gets about half a second to answer, unless the stream is stopping", async () => {
  const waitedMs = async (refusals, isStopping) => {
    let totalMs = 0;
    const image = { system: { poll: (_files, ms) => totalMs += ms } };
    const sensor = { answers: () => refusals-- <= 0 };
    await policyOf({ image, sensor }).waitForAnswer("trouble", () => isStopping);
    return totalMs;
  };
  assert.deepEqual([await waitedMs(0), await waitedMs(24), await waitedMs(99, true)], [0, 480, 0]);
  await assert.rejects(waitedMs(25), { kind: "timeout" });
});
