import assert from "node:assert/strict";
import { DriverLink } from "../../../sources/v4l2/drivers/link.ts";

/** A worker that answers every call but those of the method `hang`. */
function linkToWorker() {
  const link = new DriverLink(({ id, callId = id, method }) => {
    if (method !== "hang") queueMicrotask(() => link.receive({ type: "answer", callId, value: 7 }));
  });
  return link;
}

Deno.test("each call on a driver has its own deadline, whatever others wait", async () => {
  const link = linkToWorker();
  const slow = await link.open("isp", {}, { label: "Slow", deadlineMs: 300 });
  const quick = await link.open("isp", {}, { label: "Quick", deadlineMs: 20 });
  const endings = [];
  const note = ({ kind, message }) => endings.push(`${kind}: ${message}`);
  const calls = [slow.call("hang").catch(note), quick.call("hang").catch(note)];
  await calls[1];
  assert.equal(await quick.call("work"), 7);
  await calls[0];
  assert.deepEqual(endings, [
    "timeout: Quick has not answered for 0.02 s; dmesg may say more",
    "timeout: Slow has not answered for 0.3 s; dmesg may say more",
  ]);
  await Promise.all([slow.close(), quick.close()]);
});

Deno.test("an answer that waits behind a busy main thread is not taken for a hang", async () => {
  const posted = [];
  const link = new DriverLink(({ id, callId = id }) => posted.push(callId));
  const answer = (value) => link.receive({ type: "answer", callId: posted.at(-1), value });
  const opening = link.open("isp", {}, { label: "ISP", deadlineMs: 100 });
  answer();
  const call = (await opening).call("work");
  setTimeout(answer, 95, "done");
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 150);
  assert.equal(await call, "done");
  link.end(new Error("over"));
});
