/** Names common files that are neither DNGs nor headerless frames, by their first bytes. */

/** Enough for every signature here. */
export const SIGNATURE_BYTES = 16;

// Each pattern is matched against hexadecimal digits. Headerless frames can begin with any bytes,
// so a pattern also covers what must follow a short magic number.
const ascii = (text: string): string =>
  [...text].map((letter) => letter.charCodeAt(0).toString(16).padStart(2, "0")).join("");
const THREE_LETTERS = "([2-7].){3}";

export const JPEG_KIND = "a JPEG picture";
export const RASPIRAW_KIND = "a raspiraw file";

const SIGNATURES: readonly (readonly [string, string])[] = [
  [
    JPEG_KIND,
    `ffd8ff((e.|fe)(00..|(?!ff)....${THREE_LETTERS})|(db|dd|c[0-4])0[01]|e1....45786966)`,
  ],
  [RASPIRAW_KIND, `${ascii("BRCM")}..000000`],
  ["a PNG picture", "89504e470d0a1a0a"],
  ["a GIF picture", `${ascii("GIF8")}3[79]61`],
  ["a BMP picture", `${ascii("BM")}.{8}00000000....0000(0c|28|38|6c|7c)00`],
  ["a WebP picture", `${ascii("RIFF")}.{8}${ascii("WEBP")}`],
  ["a Netpbm picture", "503[56](0a|20)(2320|(3.){1,5}(0a|20)(3.){1,5}(0a|20))"],
  ["a JPEG XL picture", `0000000c${ascii("JXL ")}`],
  ["an OpenEXR picture", "762f310102"],
  [
    "a HEIF or AVIF picture",
    `0000....${ascii("ftyp")}(${ascii("hei")}|${ascii("mif1")}|${ascii("avi")})`,
  ],
  ["a Canon CR3 raw file", `0000....${ascii("ftypcrx")}`],
  ["a Fujifilm raw file", ascii("FUJIFILM")],
  ["an MP4 or QuickTime video", `0000....${ascii("ftyp")}`],
  ["an AVI video", `${ascii("RIFF")}.{8}${ascii("AVI ")}`],
  ["a Matroska video", "1a45dfa3(01000000|..4286)"],
  ["a YUV4MPEG video", ascii("YUV4MPEG2")],
  ["an H.264 video", "00000001([26]7(42|4d|64)|09.000(00)?0001)"],
  ["a NumPy array", `93${ascii("NUMPY")}`],
  ["a FITS picture", ascii("SIMPLE  =")],
  ["a PDF document", ascii("%PDF-")],
  ["a ZIP archive", "504b0304..00"],
  ["a gzip archive", "1f8b080[08].{8}0[024](0.|ff)"],
];

/** What a file is, such as "a PNG picture", if it is of a well-known kind. */
export function kindOfFile(firstBytes: Uint8Array): string | undefined {
  const digits = ascii(String.fromCharCode(...firstBytes.subarray(0, SIGNATURE_BYTES)));
  return SIGNATURES.find(([, pattern]) => new RegExp(`^${pattern}`).test(digits))?.[0];
}
