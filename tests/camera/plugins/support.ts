import { join } from "node:path";
import { openCamera } from "../../../camera/open_camera.ts";
import { defaultBlocks } from "../../../tuning/load/builtin.ts";
import { ROOT } from "../../support/needs.ts";

export const SMALL = "sim:width=160,height=120,paced=0";

export const example = (name) => join(ROOT, "examples", `${name}.ts`);

/** Writes a tuning whose AWB is plain grey world. A block that is undefined is left out. */
export function writeGreyWorldTuning(path, changes = {}) {
  const algorithms = Object.entries({ ...defaultBlocks({}), ...changes })
    .filter(([, block]) => block !== undefined)
    .map(([name, block]) => ({ [name]: block }));
  Deno.writeTextFileSync(path, JSON.stringify({ version: 2, target: "pisp", algorithms }, null, 1));
  return path;
}

/** A streaming camera, whose `take` gives the next frames' metadata with `settled` added. */
export async function stream(options, streamOptions = {}, hooks = {}) {
  const notices = [];
  const camera = await openCamera({
    camera: SMALL,
    onNotice: (message) => notices.push(message),
    ...options,
  }, hooks);
  await camera.start({ pictures: [], threads: 1, ...streamOptions }).catch(async (error) => {
    await camera[Symbol.asyncDispose]();
    throw error;
  });
  return {
    camera,
    notices,
    async take(count) {
      const all = [];
      while (all.length < count) {
        using frame = await camera.nextFrame();
        all.push({ ...frame.metadata, settled: frame.settled, lostBefore: frame.lostBefore });
      }
      return all;
    },
    async after(count) {
      return (await this.take(count)).at(-1);
    },
    [Symbol.asyncDispose]: () => camera[Symbol.asyncDispose](),
  };
}

export function isAlive(pid) {
  try {
    return !/\) Z /.test(Deno.readTextFileSync(`/proc/${pid}/stat`));
  } catch {
    return false;
  }
}
