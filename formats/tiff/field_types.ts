/** TIFF's field types. A rational is stored as two numbers of its `element` kind. */
export const FIELD_TYPES = {
  byte: { code: 1, element: "Uint8", bytes: 1 },
  ascii: { code: 2, element: "Uint8", bytes: 1 },
  short: { code: 3, element: "Uint16", bytes: 2 },
  long: { code: 4, element: "Uint32", bytes: 4 },
  rational: { code: 5, element: "Uint32", bytes: 8 },
  sbyte: { code: 6, element: "Int8", bytes: 1 },
  undefined: { code: 7, element: "Uint8", bytes: 1 },
  sshort: { code: 8, element: "Int16", bytes: 2 },
  slong: { code: 9, element: "Int32", bytes: 4 },
  srational: { code: 10, element: "Int32", bytes: 8 },
  float: { code: 11, element: "Float32", bytes: 4 },
  double: { code: 12, element: "Float64", bytes: 8 },
  ifd: { code: 13, element: "Uint32", bytes: 4 },
} as const;

export type TiffFieldType = keyof typeof FIELD_TYPES;

export function isRational(type: TiffFieldType): boolean {
  return type === "rational" || type === "srational";
}
