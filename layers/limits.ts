/** Each limit is far above real use, and keeps a wrong or hostile input from taking all the memory. */
export const LIMITS = {
  imageBytes: 256e6,
  imagePixels: 250e6,
  /** Lower limits for the kinds of image that cannot be shrunk while they are decoded. */
  wholeImagePixels: {
    'progressive JPEG': 150e6,
    BMP: 100e6,
    Netpbm: 100e6,
    AVIF: 65e6,
    HEIC: 65e6,
    'interlaced PNG': 50e6,
    /** This limit is divided by the image's number of bands. */
    'deep or many-band': 120e6,
  },
  classes: 2000,
  /** The size of a file that is read whole: JSON, XML, or a list of classes. */
  documentBytes: 500e6,
  /** How deeply JSON and XML may be nested. */
  documentDepth: 200,
  jsonValues: 50e6,
  /** The rows of a table that are held in memory together. A table that is streamed may have any number. */
  tableRows: 10e6,
  tableColumns: 200e3,
  /** The cells of a workbook that are not empty, and also the rows times the columns of its table. */
  workbookCells: 30e6,
  /** The length of one line of a manifest or a table. */
  lineBytes: 8e6,
  folderDepth: 64,
  archiveFiles: 5e6,
  /** The unpacked size of one file in a zip or tar, or of a whole spreadsheet. */
  archiveMemberBytes: 1e9,
  /**
   * The largest ratio of a zip's or a Parquet file's unpacked size to its own. It applies only once the unpacked size exceeds
   * `archiveMemberBytes`.
   */
  archiveExpansion: 200,
} as const;
