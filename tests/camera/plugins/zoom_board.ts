// A Pi 5 whose lens has a zoom motor. Each code that its driver is sent goes into the file `log`.

import { makeBoard } from "../../models/boards.ts";

export function createDeviceSystem(parameters) {
  const kernel = makeBoard({ sensors: "imx708", speed: 1 });
  const { controls } = kernel.receivers[0].module.lensDriver;
  controls.add("ZOOM_ABSOLUTE", 100, 400, 100);
  const moveFocus = controls.onChange;
  controls.onChange = (name, code) =>
    name === "ZOOM_ABSOLUTE"
      ? Deno.writeTextFileSync(parameters.get("log"), `${code}\n`, { append: true })
      : moveFocus(name, code);
  return kernel;
}
