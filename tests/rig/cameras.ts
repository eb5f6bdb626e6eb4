// The cameras that the tests put on the rig, with the modes that their drivers' source lists.

const IMX219_SIZES = ["640:480", "1640:1232", "1920:1080", "3280:2464"];
const withDepths = (sizes, depths) =>
  depths.flatMap((depth) => sizes.map((size) => `${size}:${depth}`));

/** Each camera's first mode is its smallest. */
export const CAMERAS = [
  { sensor: "imx219", receiver: "unicam", modes: withDepths(IMX219_SIZES, [10, 8]) },
  {
    sensor: "ov5647",
    receiver: "unicam",
    modes: withDepths(["640:480", "1296:972", "1920:1080", "2592:1944"], [10]),
  },
  { sensor: "imx296", receiver: "unicam", modes: withDepths(["728:544", "1456:1088"], [10]) },
  { sensor: "imx290", receiver: "unicam", modes: withDepths(["1280:720", "1920:1080"], [10, 12]) },
  { sensor: "imx219", receiver: "rkisp1", modes: withDepths(IMX219_SIZES, [10, 8]) },
];

/** Options for a small picture of all that a mode sees. */
export function smallPicture(mode) {
  const [width, height] = mode.split(":");
  return `--mode ${mode} --width 320 --height ${2 * Math.round(160 * height / width)}`;
}
