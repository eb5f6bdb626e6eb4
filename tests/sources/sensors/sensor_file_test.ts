import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readSensorFile } from "../../../sources/sensors/sensor_file.ts";
import { SENSORS } from "../../../sources/sensors/table.ts";
import { scratchFolder } from "../../support/needs.ts";

async function read(contents) {
  using scratch = scratchFolder();
  Deno.writeFileSync(scratch.path("sensor.json"), Buffer.from(contents));
  return await readSensorFile(scratch.path("sensor.json"), SENSORS.imx219);
}

Deno.test("a file changes only what it names, however it is encoded", async () => {
  const text = '{\r\n"comment": "µ", "delays": {"gain": 2}, "blackLevel": 0}';
  const wanted = {
    ...SENSORS.imx219,
    blackLevel: 0,
    delays: { ...SENSORS.imx219.delays, gain: 2 },
  };
  for (const contents of [text, `\ufeff${text}`, Buffer.from(`\ufeff${text}`, "utf16le")]) {
    assert.deepEqual(await read(contents), wanted);
  }
});

Deno.test("the format can say all that the table does", async () => {
  for (const sensor of Object.values(SENSORS)) {
    assert.deepEqual(await read(JSON.stringify(sensor)), { ...SENSORS.imx219, ...sensor });
  }
});

Deno.test("a mistake is named with its key, its value and what is allowed", async () => {
  const cases = [
    ['{"delays": {"gain": 1.5}}', /"delays.gain" must be a whole number from 0 to 8, not 1.5/],
    ['{"blacklevel": 64}', /"blacklevel" is unknown.*blackLevel/],
    ['{"gain": {"type": "log"}}', /"gain.type" must be .*"decibel", not "log"/],
    ['{"gain": {"type": "linear"}}', /"gain.unityCode" is missing/],
    ['{"modes": [{"sensitivity": "2"}]}', /"modes.0.sensitivity" must be a number/],
    ["[]", /must be an object/],
    ["null", /must be an object/],
    ['{"marginLines": 4', /not valid JSON/],
    [" ".repeat(2e6), /over 1 MiB/],
  ];
  for (const [text, message] of cases) {
    await assert.rejects(() => read(text), { kind: "input", message });
  }
  await assert.rejects(() => readSensorFile("/no/such.json", SENSORS.imx219), {
    message: /such.json: No such file/,
  });
});
