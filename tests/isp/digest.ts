// Prints a hash of what every preset and every meter make of the same frames.

import { createHash } from "node:crypto";
import { checkDetailRequest } from "../../isp/plugin_statistics/check_request.ts";
import { fullRequest } from "./plugin_statistics/support.ts";
import { busyFrame, fullParams } from "./full_params.ts";
import { openIsp, rawFormat } from "./support.ts";

const hash = createHash("sha256");
const outputs = [{ format: "yuv420", hflip: true }, { format: "rgb24", width: 41, height: 23 }, {
  transpose: true,
}];
const details = [{ ae: {}, awb: {}, af: {} }, fullRequest({ r: 0.65, b: 1.4 })]
  .map(checkDetailRequest);
for (
  const [preset, bitDepth] of [["fast", 10], ["video", 12], ["best", 14], ["fast", 8], ["fast", 16]]
) {
  const format = rawFormat(70, 40, {
    order: "BGGR",
    bitDepth,
    packing: bitDepth % 8 ? "csi2" : "none",
  });
  using isp = await openIsp(format, { preset, outputs: outputs.slice(0, bitDepth === 10 ? 2 : 3) });
  for (let frame = 0; frame < 5; frame++) {
    const samples = busyFrame(format, frame);
    for (const { values } of await isp.develop(samples, fullParams(frame))) hash.update(values);
    const target = frame % 2 ? "pisp" : "bcm2835";
    const request = { ...fullParams(frame), target, detail: details[(frame >> 1) & 1] };
    hash.update(JSON.stringify(await isp.measure(samples, request)));
  }
}
console.log(hash.digest("hex"));
