/** Each is far above real use, and keeps a wrong or hostile input from taking all the memory. */
export const LIMITS = {
  imageBytes: 256e6,
  imagePixels: 250e6,
  classes: 2000,
  /** In a manifest or a table. */
  lineBytes: 8e6,
  folderDepth: 64,
  archiveFiles: 5e6,
  /** Of one file in a zip, or of a whole spreadsheet, once unpacked. */
  archiveMemberBytes: 1e9,
  /** How many times its own size a zip may hold, once that is more than one file may be. */
  archiveExpansion: 200,
} as const;
