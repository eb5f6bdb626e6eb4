/** The dot chart for chromatic aberration, to print. */

const PAPER_SIZES_MM = {
  A4: [297, 210],
  A3: [420, 297],
  A2: [594, 420],
  letter: [279.4, 215.9],
} as const;

const DOT_ROWS = 20;
const RADIUS_IN_PITCHES = 0.2;
/** Printers leave the edge blank. */
const MARGIN_MM = 6;

export function dotChartSvg(paper: keyof typeof PAPER_SIZES_MM): string {
  const [width, height] = PAPER_SIZES_MM[paper];
  const pitch = (height - 2 * MARGIN_MM) / DOT_ROWS;
  const columns = Math.floor((width - 2 * MARGIN_MM) / pitch);
  const place = (index: number, count: number, side: number): string =>
    (side / 2 + (index - (count - 1) / 2) * pitch).toFixed(2);
  const dots = Array.from({ length: columns * DOT_ROWS }, (_, at) => {
    const [x, y] = [
      place(at % columns, columns, width),
      place(Math.floor(at / columns), DOT_ROWS, height),
    ];
    return `<circle cx="${x}" cy="${y}" r="${(RADIUS_IN_PITCHES * pitch).toFixed(2)}"/>`;
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}mm" height="${height}mm" ` +
    `viewBox="0 0 ${width} ${height}">`,
    "<title>camtool dot chart</title>",
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    ...dots,
    "</svg>\n",
  ].join("\n");
}
