/** Outputs that take a stream which is coded already: its copies and its clips. */

import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { carriesSound } from "../../formats/sound/carriage.ts";
import { shownName } from "../../formats/video/addresses.ts";
import { formatForName, statesEncoderOnce } from "../../formats/video/containers.ts";
import type { VideoCodec } from "../../formats/video/track.ts";
import type { PacketOutput } from "../recorder/packet_output.ts";
import { type VideoFormat, videoFormatFor, writtenContainer } from "./video_format.ts";

/** The format that a name gives, if that holds the codec as it is. */
export async function copyFormatFor(name: string, codec: VideoCodec): Promise<VideoFormat> {
  const isOtherCodec = (formatForName(name).codec ?? codec) !== codec;
  const format = isOtherCodec ? undefined : await videoFormatFor(name, { codec });
  if (format && !format.ffmpeg?.encoder) return format;
  throw new CamtoolError(
    "usage",
    `${shownName(name)} cannot hold the video as it is coded, in ${codec}. Use .mp4 or .mkv`,
  );
}

export function checkIsCoded({ ffmpeg }: VideoFormat): void {
  if (!ffmpeg?.encoder) return;
  throw new CamtoolError(
    "usage",
    `Clips and copies need H.264, MJPEG or YUV, but this video is coded by ${ffmpeg.encoder.name}`,
  );
}

/** The stream's sound and encoder were chosen for another container, and may not suit this one. */
export function fittedTo(
  output: PacketOutput,
  name: string,
  format: VideoFormat,
  onNotice: NoticeHandler,
  takesOtherEncoder = !statesEncoderOnce(format.container),
): PacketOutput {
  let isFirst = true;
  let keepsSound = true;
  return {
    get frameCount(): number {
      return output.frameCount;
    },
    async write(packet): Promise<void> {
      if (isFirst && packet.sound && !carriesSound(writtenContainer(format), packet.sound.track)) {
        keepsSound = false;
        onNotice(`${shownName(name)} gets no sound, as its format cannot carry this one`);
      }
      if (!isFirst && packet.changesEncoder && !takesOtherEncoder) {
        throw new CamtoolError("output", `${shownName(name)} ends, as the encoder has changed`);
      }
      isFirst = false;
      await output.write(keepsSound ? packet : { ...packet, sound: undefined });
    },
    close: () => output.close(),
  };
}
