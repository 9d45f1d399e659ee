import { strToU8, zipSync } from 'fflate';

const link = (id: string, kind: string, target: string) =>
  `<Relationship Id="${id}" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/${kind}" Target="${target}"/>`;

/** A workbook from the XML of its sheet's rows or of each sheet's, its shared texts, its styles and its merged ranges. */
export function workbookOf(
  rows: string | Record<string, string>,
  { texts = '', styles = '', settings = '', merged = [] } = {},
) {
  const sheets = Object.entries(typeof rows === 'string' ? { Labels: rows } : rows);
  const each = (xmlOf: (name: string, at: number) => string) => sheets.map(([name], at) => xmlOf(name, at)).join('');
  const ranges =
    merged.length > 0 ? `<mergeCells>${merged.map((ref) => `<mergeCell ref="${ref}"/>`).join('')}</mergeCells>` : '';
  const parts = {
    '_rels/.rels': `<Relationships>${link('a', 'officeDocument', 'xl/workbook.xml')}</Relationships>`,
    'xl/workbook.xml': `<workbook xmlns:r="r">${settings}<sheets>${each((name, at) => `<sheet name="${name}" r:id="a${at}"/>`)}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${each((_, at) => link(`a${at}`, 'worksheet', `/xl/worksheets/sheet${at + 1}.xml`))}${link('b', 'sharedStrings', 'sharedStrings.xml')}${link('c', 'styles', 'styles.xml')}</Relationships>`,
    ...Object.fromEntries(
      sheets.map(([, xml], at) => [
        `xl/worksheets/sheet${at + 1}.xml`,
        `<worksheet><sheetData>${xml}</sheetData>${ranges}</worksheet>`,
      ]),
    ),
    'xl/sharedStrings.xml': `<sst>${texts}</sst>`,
    'xl/styles.xml': `<styleSheet>${styles}</styleSheet>`,
  };
  return zipSync(Object.fromEntries(Object.entries(parts).map(([key, xml]) => [key, strToU8(xml)])), { level: 1 });
}

/** The XML of rows, from texts by their addresses, in the sheet's order. */
export function rowsOf(cells: Record<string, string>) {
  const rows = new Map<string, string>();
  for (const [address, text] of Object.entries(cells)) {
    const row = address.replace(/\D+/, '');
    rows.set(row, `${rows.get(row) ?? ''}<c r="${address}" t="inlineStr"><is><t>${text}</t></is></c>`);
  }
  return [...rows].map(([row, xml]) => `<row r="${row}">${xml}</row>`).join('');
}
