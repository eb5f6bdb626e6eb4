/** The part of bidi-js that camtool uses. */

interface EmbeddingLevels {
  levels: Uint8Array;
}

export default function makeBidi(): {
  getEmbeddingLevels(text: string): EmbeddingLevels;
  getReorderedIndices(text: string, embedding: EmbeddingLevels): number[];
  getMirroredCharacter(character: string): string | null;
};
