/** Looks for the encoder's node. It is a driver of its own, so that a board without one loads no more. */

import type { Driver, DriverContext } from "../drivers/driver.ts";

const NODE_NAME = "bcm2835-codec-encode";

export interface EncoderSearch extends Driver {
  findPath(): string | undefined;
}

export function openDriver({ system }: DriverContext): EncoderSearch {
  const isEncoder = (node: string): boolean =>
    node.startsWith("video") &&
    system.readText(`/sys/class/video4linux/${node}/name`)?.trim() === NODE_NAME;
  return {
    findPath() {
      const node = system.listFolder("/dev").find(isEncoder);
      return node && `/dev/${node}`;
    },
    close() {},
  };
}
