import { strToU8, zipSync } from 'fflate';

const link = (id: string, kind: string, target: string) =>
  `<Relationship Id="${id}" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/${kind}" Target="${target}"/>`;

/** A workbook of one sheet, from the XML of its rows, its shared texts and its styles. */
export function workbookOf(rows: string, { texts = '', styles = '', settings = '' } = {}) {
  const parts = {
    '_rels/.rels': `<Relationships>${link('a', 'officeDocument', 'xl/workbook.xml')}</Relationships>`,
    'xl/workbook.xml': `<workbook xmlns:r="r">${settings}<sheets><sheet name="Labels" sheetId="1" r:id="a"/></sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${link('a', 'worksheet', '/xl/worksheets/sheet1.xml')}${link('b', 'sharedStrings', 'sharedStrings.xml')}${link('c', 'styles', 'styles.xml')}</Relationships>`,
    'xl/worksheets/sheet1.xml': `<worksheet><sheetData>${rows}</sheetData></worksheet>`,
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
