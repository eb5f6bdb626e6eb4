/** A series of stills may start its cameras again for each shot, with the options that it began with. */

import type { Controls } from "../../algorithms/controls.ts";
import type { Rig } from "../../camera/rig.ts";
import type { Rectangle } from "../../common/geometry.ts";

/** The algorithms keep each control's value, so a changed one need only be left out of new streams. */
export function keepingChanges(
  rig: Rig,
  changed: ReadonlySet<string>,
  currentRoi: () => Rectangle | undefined,
): Rig {
  const unchanged = (controls: Controls = {}): Controls =>
    Object.fromEntries(Object.entries(controls).filter(([name]) => !changed.has(name)));
  return {
    cameras: rig.cameras,
    get failures() {
      return rig.failures;
    },
    configure: (each) =>
      rig.configure(
        each.map((one) => ({ ...one, controls: unchanged(one.controls), roi: currentRoi() })),
      ),
    begin: () => rig.begin(),
    nextSet: () => rig.nextSet(),
    setScene: (name) => rig.setScene(name),
    stop: () => rig.stop(),
    [Symbol.asyncDispose]: () => rig[Symbol.asyncDispose](),
  };
}
