/** The slow steps of a still that is taken during video. They run in a thread of their own. */

import { CopyingIsp } from "../../camera/isps/copying_isp.ts";
import type { Image } from "../../formats/image.ts";
import type { PictureEncoding } from "../../formats/picture.ts";
import type { ShotInfo } from "../../formats/shot.ts";
import type { IspConfiguration } from "../../isp/isp.ts";
import type { IspParams } from "../../isp/params.ts";
import { openSoftwareIsp } from "../../isp/software/software_isp.ts";
import { dngFrom, type RawShot } from "../raw/frame_dng.ts";
import { pictureFileOf, type PictureFileOptions } from "../stills/picture_file.ts";

let kept: { key: string; software: CopyingIsp } | undefined;

export const STILL_WORK = {
  async develop(
    configuration: IspConfiguration,
    bytes: Uint8Array,
    params: IspParams,
  ): Promise<Image> {
    const key = JSON.stringify([configuration, [...configuration.skip]]);
    if (kept?.key !== key) {
      kept?.software[Symbol.dispose]();
      kept = undefined;
      kept = { key, software: await CopyingIsp.open(openSoftwareIsp, configuration) };
    }
    const { software } = kept;
    const result = await software.isp.process(software.load(0, {}, () => bytes), params);
    const [{ width, height, format, yuvEncoding, data }] = result.images;
    const image = { width, height, format, yuvEncoding, data: data.slice() };
    result.release();
    return image;
  },

  async encode(
    image: Image,
    shot: ShotInfo,
    encoding: PictureEncoding,
    options: Omit<PictureFileOptions, "onNotice">,
  ): Promise<{ parts: Uint8Array[]; notices: string[] }> {
    const notices: string[] = [];
    const onNotice = (message: string): void => void notices.push(message);
    return { parts: await pictureFileOf(image, shot, encoding, { ...options, onNotice }), notices };
  },

  dng: (raw: RawShot, preview?: Image): Promise<Uint8Array[]> => dngFrom(raw, { preview }),
};

export type StillWork = typeof STILL_WORK;
