/**
 * One axis of the back end's geometry, across or down; the two are independent.
 *
 * The back end works on tiles of the frame. In each tile it develops the pixels, and then each of
 * two branches crops them, may shrink them by averaging (the downscaler), may filter them to the
 * final size (the resampler), and writes a piece of its picture.
 */

/** Scale factors and phases are in these parts of a pixel. */
export const UNITY = 4096;
/** The least length of a tile, and of what passes through each of its stages. */
export const MIN_SPAN = 16;
/** The pixels on each side of a crop that denoising, demosaicing and sharpening look at. */
export const CONTEXT = 16;
/** The width of the hardware's line memories, and the height that libpisp chooses to keep to. */
export const MAX_SPAN = { across: 640, down: 3072 } as const;

/** The pixels from `start` up to, but without, `end`. */
export interface Span {
  start: number;
  end: number;
}

export interface BranchAxis {
  cropStart: number;
  cropLength: number;
  /** What leaves the downscaler and enters the resampler. */
  middleLength: number;
  outputLength: number;
  /** Input pixels for each output pixel of that block, times `UNITY`; 0 if the block is off. */
  downscale: number;
  resample: number;
  /** What the position in memory of a piece of the picture must be a multiple of. */
  alignment: number;
  isFlipped: boolean;
}

export interface Axis {
  direction: "across" | "down";
  frameLength: number;
  inputAlignment: number;
  /** By branch; one that is off is absent. */
  branches: readonly (BranchAxis | undefined)[];
}

/** A column or a row of tiles. */
export interface Strip {
  input: Span;
  /** By branch, before any flip. Absent where the branch is idle. */
  outputs: (Span | undefined)[];
}

/** What must enter the resampler, and the downscaler, for a piece of a picture. */
export interface Needs {
  middle: Span;
  /** Counted from the crop's start. */
  crop: Span;
}

/**
 * The resampler reaches back 2 pixels, which the hardware makes up only in the first strip. So a
 * branch that starts in a later one needs real pixels from before its crop.
 */
export function needsOf(branch: BranchAxis, output: Span, isFirstStrip: boolean): Needs {
  const { resample, downscale } = branch;
  const middle = !resample ? output : {
    start: isFirstStrip ? 0 : Math.floor(output.start * resample / UNITY) - 2,
    end: Math.min(branch.middleLength, Math.floor((output.end - 1) * resample / UNITY) + 6),
  };
  const crop = !downscale ? middle : {
    start: Math.floor(middle.start * downscale / UNITY),
    end: Math.min(branch.cropLength, Math.ceil(middle.end * downscale / UNITY)),
  };
  return { middle, crop };
}

export function lengthOf({ start, end }: Span): number {
  return end - start;
}

/** What a tile's left edge in the frame is a multiple of. Writing raw frames back asks for more. */
export function inputAlignmentAcross(isCompressed: boolean, writesKeptFrame: boolean): number {
  if (writesKeptFrame) return isCompressed ? 16 : 8;
  return isCompressed ? 8 : 2;
}

/** The resampler maps the first and last pixels onto each other. */
export function resampleFactor(middleLength: number, outputLength: number): number {
  return Math.floor(UNITY * (middleLength - 1) / (outputLength - 1));
}
