import assert from "node:assert/strict";
import { connect } from "node:net";
import { dirname } from "node:path";
import { Guard } from "../../cli/commands/preview/guard.ts";
import { openDng } from "../../formats/dng/read.ts";
import { uncalibratedTuning } from "../../tuning/load/builtin.ts";
import { openBrowser } from "../support/browser.ts";
import { launch, refuse, succeed, TINY, TINY_PACED } from "../support/cli.ts";
import { scratchFolder, testNeeding } from "../support/needs.ts";

async function startPreview(scratch, options = "", env = {}) {
  const line = `preview --camera ${TINY_PACED},motion=1,pdaf=1 --port 0 ${options}`;
  const process = launch(scratch.folder, line, { env });
  const [url, port] = await process.seen("http://127.0.0.1:(\\d+)/");
  return {
    url,
    port: Number(port),
    async frame(after = 0) {
      return JSON.parse(
        (await (await fetch(`${url}frame?after=${after}`, { signal: AbortSignal.timeout(60_000) }))
          .formData()).get("state"),
      );
    },
    async [Symbol.asyncDispose]() {
      process.kill("SIGINT");
      const deadline = setTimeout(() => process.kill("SIGKILL"), 60_000);
      const { code, stderr } = await process.ended();
      clearTimeout(deadline);
      assert.equal(code, 0, stderr);
    },
  };
}

/** The status for a request that `fetch` would not send as it is. */
function statusOf(port, head, body = "") {
  return new Promise((resolve, reject) => {
    const socket = connect(port, "127.0.0.1").on("error", reject).once("data", (reply) => {
      resolve(Number(`${reply}`.split(" ")[1]));
      socket.destroy();
    });
    socket.write(`${head.join("\r\n")}\r\n\r\n${body}`);
  });
}

testNeeding(
  ["chromium"],
  "a browser sees live frames, steers exposure, follows the tuning and downloads",
  async () => {
    using scratch = scratchFolder();
    const good = uncalibratedTuning({}).text;
    const tuningPath = scratch.path("<i>tuning.json");
    Deno.writeTextFileSync(tuningPath, good);
    await using preview = await startPreview(scratch, "--tuning-file <i>tuning.json");
    await using browser = await openBrowser();
    const { page, problems, requests } = await browser.visit(preview.url);
    // Every 31st pixel is plenty, and quick to hand over.
    const pixels = () =>
      page.evaluate(
        () => [
          ...document.getElementById("picture").getContext("2d").getImageData(0, 0, 320, 240).data
            .filter((_, at) => (at >> 2) % 31 === 0),
        ],
      );
    const channelMean = (data, channel) =>
      data.filter((_, at) => at % 4 === channel).reduce((a, b) => a + b) / (data.length / 4);
    const until = async (what, test) => {
      for (const endMs = Date.now() + 60_000; !test(await pixels());) {
        assert.ok(
          Date.now() < endMs,
          what,
        );
      }
    };

    await until("a picture", (data) => channelMean(data, 1) > 70);
    const first = await pixels();
    await until("movement", (data) => data.some((value, at) => Math.abs(value - first[at]) > 60));

    await page.getByLabel("Compensation").press("Home");
    await until("a darker picture", (data) => channelMean(data, 1) < 45);
    await page.getByLabel("Compensation").fill("0");
    await until("the picture as it was", (data) => channelMean(data, 1) > 70);

    // The boxes follow the camera, also when a script sets it by other controls than the page's.
    for (
      const [controls, count] of [
        [{ AwbEnable: true }, 3],
        [{ AeEnable: false, ColourGains: [1.5, 1.5] }, 0],
        [{ AeEnable: true, AwbEnable: true }, 3],
      ]
    ) {
      await (await fetch(`${preview.url}controls`, {
        method: "POST",
        body: JSON.stringify(controls),
      })).text();
      await page.waitForFunction(
        (count) => document.querySelectorAll("form input:checked").length === count,
        count,
      );
    }

    Deno.writeTextFileSync(tuningPath, good.replace(/"ct": \d+/, '"ct": "<b>no</b>"'));
    await page.getByText("keeps the last good tuning").waitFor();
    assert.match(
      await page.locator("#findings .error").innerText(),
      /^\d+:\d+ error: .*\.ct .*<b>no<\/b>/,
    );
    assert.equal(await page.locator("main b, main i").count(), 0);
    assert.ok(channelMean(await pixels(), 1) > 70);
    const mended = JSON.parse(good);
    mended.algorithms.find((block) => block["rpi.ccm"])["rpi.ccm"].ccms[0].ccm = [
      1,
      0,
      0,
      0,
      1,
      0,
      0,
      0,
      0,
    ];
    Deno.writeTextFileSync(tuningPath, JSON.stringify(mended));
    await page.getByText("In use").waitFor();
    await until("no blue", (data) => channelMean(data, 2) < 20);

    const focusButton = page.getByRole("button", { name: "Focus once" });
    await focusButton.waitFor();
    mended.algorithms = mended.algorithms.filter((block) => !block["rpi.af"]);
    Deno.writeTextFileSync(tuningPath, JSON.stringify(mended));
    await focusButton.waitFor({ state: "hidden" });

    const isDng = (download) => download.suggestedFilename().endsWith(".dng");
    const [download] = await Promise.all([
      page.waitForEvent("download", isDng),
      page.getByRole("button", { name: "Download" }).press("Enter"),
    ]);
    const { format, shot } = await openDng(await download.path());
    assert.deepEqual([format.width, format.height, shot.model], [320, 240, "sim"]);
    const afterShot = await pixels();
    await until(
      "the stream again",
      (data) => data.some((value, at) => Math.abs(value - afterShot[at]) > 60),
    );

    await page.setViewportSize({ width: 360, height: 700 });
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= 360));
    assert.deepEqual(problems, []);
    assert.deepEqual(requests.filter((address) => !address.includes(preview.url.slice(0, -1))), []);
  },
);

Deno.test("a tuning file that was found by name is kept when it vanishes, and names no scene", async () => {
  using scratch = scratchFolder();
  const path = scratch.path("camtool/tunings/sim.json");
  Deno.mkdirSync(dirname(path), { recursive: true });
  const save = (level) =>
    Deno.writeTextFileSync(path, uncalibratedTuning({ blackLevels: Array(4).fill(level) }).text);
  save(4000);
  await using preview = await startPreview(scratch, "", { XDG_CONFIG_HOME: scratch.folder });
  const until = async (test) => {
    let state = await preview.frame();
    for (let count = 0; !test(state); count++) {
      assert.ok(count < 2000, `${test}`);
      state = await preview.frame(state.number);
    }
    return state;
  };
  await until(({ tuning }) => tuning);
  save(4001);
  await until(({ metadata }) => metadata.SensorBlackLevels[0] === 4001);
  Deno.removeSync(path);
  const { number } = await until(({ tuning }) => !tuning.isInUse);
  const { metadata } = await until((state) => state.number > number + 3);
  assert.deepEqual([metadata.SensorBlackLevels[0], metadata.Scene], [4001, undefined]);
});

Deno.test("a viewer that stops reading holds up nobody, and then gets the newest frame", async () => {
  using scratch = scratchFolder();
  await using preview = await startPreview(scratch);
  const stalled = connect(preview.port, "127.0.0.1").pause();
  stalled.write("GET /frame HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(500));
  const first = await preview.frame();
  let latest = first;
  for (let count = 0; count < 10; count++) latest = await preview.frame(latest.number);
  assert.ok((await preview.frame(first.number)).number >= first.number + 10);
  stalled.destroy();
});

Deno.test("foreign, oversized and malformed requests are refused, and no path names a file", async () => {
  using scratch = scratchFolder();
  await using preview = await startPreview(scratch);
  const host = `Host: 127.0.0.1:${preview.port}`;
  const post = (
    body,
    ...more
  ) => [["POST /controls HTTP/1.1", host, `Content-Length: ${body.length}`, ...more], body];
  const cases = [
    [200, ["GET / HTTP/1.1", "Host: localhost:1234"]],
    [403, ["GET / HTTP/1.1", "Host: camera.example"]],
    [403, ["GET / HTTP/1.1", "Host: 127.0.0.1.example"]],
    [403, ["GET /frame HTTP/1.1", host, "Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: image"]],
    [404, ["GET /../../etc/passwd HTTP/1.1", host]],
    [404, ["GET /still HTTP/1.1", host]],
    [414, [`GET /?${"a".repeat(2000)} HTTP/1.1`, host]],
    [413, ["POST /controls HTTP/1.1", host, "Content-Length: 1000000000"]],
    [411, ["POST /controls HTTP/1.1", host, "Transfer-Encoding: chunked"]],
    [403, ...post('{"Contrast":2}', "Origin: http://camera.example")],
    [403, ...post('{"Contrast":2}', "Origin: null")],
    [400, ...post("[1]")],
    [400, ...post('{"Contrast":"high"}')],
    [400, ...post('{"__proto__":{"a":1}}')],
    [204, ...post('{"Saturation":0.5}', `Origin: ${preview.url.slice(0, -1)}`)],
  ];
  for (const [status, head, body] of cases) {
    assert.equal(await statusOf(preview.port, head, body), status, head.join(" ").slice(0, 99));
  }
  const { controls } = await preview.frame();
  assert.deepEqual([controls.Saturation, controls.Contrast], [0.5, undefined]);
  await refuse(
    scratch.folder,
    `preview --camera ${TINY_PACED} --port ${preview.port}`,
    5,
    /another --port/,
  );
});

Deno.test("a camera that never waits leaves time for viewers and for Ctrl-C", async () => {
  using scratch = scratchFolder();
  await using preview = await startPreview(scratch, `--camera ${TINY}`);
  const { number } = await preview.frame();
  assert.ok((await preview.frame(number)).number > number);
});

Deno.test("a long --shutter is honoured, and a host may be spelt as in an address", async () => {
  const line = `preview --camera ${TINY_PACED} --port 0 -t 1ms --shutter 2s --host`;
  const { stdout, stderr } = await succeed(".", `${line} LocalHost`);
  assert.match(stdout, /^http:\/\/localhost:\d+\/\n$/);
  assert.doesNotMatch(stderr, /limited/);
  assert.match((await succeed(".", `${line} [127.0.0.1]`)).stdout, /^http:\/\/127.0.0.1:\d+\/\n$/);
});

Deno.test("any address but loopback needs its own token", () => {
  const guard = new Guard("0.0.0.0");
  const check = (query, host = "localhost") =>
    guard.check(new Request(`http://${host}/${query}`, { headers: { host } }));
  assert.equal(new Guard("127.0.0.1").token, undefined);
  assert.notEqual(guard.token, new Guard("0.0.0.0").token);
  assert.equal(check(`?token=${guard.token}`, `${Deno.hostname()}.local:8000`).pathname, "/");
  for (const query of ["", "?token=", `?token=${"0".repeat(32)}`]) {
    assert.throws(() => check(query), { status: 401 });
  }
  assert.throws(() => check(`?token=${guard.token}`, "camera.example"), { status: 403 });
});
