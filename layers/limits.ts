/** Each is far above real use, and keeps a wrong or hostile input from taking all the memory. */
export const LIMITS = {
  imageBytes: 256e6,
  imagePixels: 250e6,
  classes: 2000,
  /** In a manifest or a table. */
  lineBytes: 8e6,
  folderDepth: 64,
} as const;
