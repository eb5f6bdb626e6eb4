import { describeSize, type Size } from "../../common/geometry.ts";
import { type JpegComplaint, loadTurboJpeg, type TurboJpeg } from "../../ffi/turbojpeg.ts";
import {
  FULL_SAMPLING,
  interleavedRgb,
  type PlanarPicture,
  type SourcePlane,
} from "../convert_image.ts";
import { DamagedJpeg, type JpegFrameHeader, readFrame, readSegments } from "./segments.ts";

/** Stands for the chroma that a greyscale JPEG lacks. */
const NEUTRAL_CHROMA: SourcePlane = {
  data: Uint8Array.of(128),
  width: 1,
  height: 1,
  stepBytes: 1,
  strideBytes: 1,
  subsampling: FULL_SAMPLING,
};

/** Decodes a JPEG that must be of the given size. Missing Huffman tables are the standard ones. */
export async function decodeJpeg(jpeg: Uint8Array, size: Size): Promise<PlanarPicture> {
  // The planes are sized from this header, so the library must see the very same bytes.
  jpeg = jpeg.slice();
  const frame = readFrame(readSegments(jpeg));
  if (frame.width !== size.width || frame.height !== size.height) {
    throw new DamagedJpeg(`it is ${describeSize(frame)}, not ${describeSize(size)}`);
  }
  const library = loadTurboJpeg();
  if (library && hasUsualSampling(frame)) return await decodePlanes(library, jpeg, frame);
  const { picture, complaint } = await (await import("./embedded.ts")).decodeEmbedded(jpeg);
  checkComplaint(complaint);
  return interleavedRgb(picture!.rgba, picture!, 4);
}

/** 4:4:4, 4:2:2, 4:4:0, 4:2:0 or grey, for which the library's plane sizes are certain. */
function hasUsualSampling({ sampling: [luma, ...chroma] }: JpegFrameHeader): boolean {
  const isSingle = ({ width, height }: Size): boolean => width === 1 && height === 1;
  if (chroma.length === 0) return luma !== undefined;
  const isUsual = [luma.width, luma.height].every((blocks) => blocks === 1 || blocks === 2);
  return isUsual && chroma.length === 2 && chroma.every(isSingle);
}

async function decodePlanes(
  library: TurboJpeg,
  jpeg: Uint8Array,
  frame: JpegFrameHeader,
): Promise<PlanarPicture> {
  const planes = frame.sampling.map((_, index): SourcePlane => {
    const subsampling = index === 0 ? FULL_SAMPLING : frame.sampling[0];
    const width = Math.ceil(frame.width / subsampling.width);
    const height = Math.ceil(frame.height / subsampling.height);
    // The library rounds odd sides up.
    const data = new Uint8Array((width + 1) * (height + 1));
    return { data, width, height, stepBytes: 1, strideBytes: width + 1, subsampling };
  });
  checkComplaint(await library.decompress(jpeg, planes, frame));
  return { colour: "jpeg", planes: [...planes, NEUTRAL_CHROMA, NEUTRAL_CHROMA].slice(0, 3) };
}

function checkComplaint(complaint: JpegComplaint | undefined): void {
  // Many webcams pad every frame.
  if (!complaint || (complaint.isWarning && /extraneous bytes|JFIF/.test(complaint.message))) {
    return;
  }
  throw new DamagedJpeg(complaint.message);
}
