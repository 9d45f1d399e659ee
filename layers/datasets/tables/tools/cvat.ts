import { InputError } from '../../../errors.js';
import { splitNamed } from '../../names.js';
import { requireRowCount } from '../row-limit.js';
import { type Table, tableOfRecords } from '../table.js';
import type { TextFile } from '../text-file.js';
import { type AttributeReader, visitXml } from '../xml.js';

type Image = { path: string; label?: string[]; split?: string; bbox?: true };

const SHAPES: readonly string[] = ['box', 'polygon', 'polyline', 'points', 'ellipse', 'mask', 'cuboid', 'skeleton'];

/** Opens an export in the format "CVAT for images", whose tags are labels of whole images. */
export async function openCvat(location: string, file: TextFile): Promise<Table> {
  const notCvat = (): never => {
    throw new InputError(`${location} is XML, but not in the format "CVAT for images". Export the labels as CSV.`);
  };
  const images: Image[] = [];
  const open = (path: readonly string[], attribute: AttributeReader): void => {
    const [root, parent, child] = path;
    if (root !== 'annotations') notCvat();
    if (parent !== 'image') return;
    if (path.length === 2) {
      const subset = attribute('subset') ?? '';
      images.push({ path: attribute('name') ?? notCvat(), ...(splitNamed(subset) && { split: subset }) });
      requireRowCount(location, images.length);
    } else if (path.length === 3) {
      const image = images[images.length - 1];
      if (SHAPES.includes(child)) image.bbox = true;
      if (child !== 'tag') return;
      image.label ??= [];
      image.label.push(attribute('label') ?? notCvat());
    }
  };
  file.requireDocumentSize();
  await visitXml(location, file.text(), { open });
  if (images.length === 0) notCvat();
  return tableOfRecords(location, images, { labelColumns: ['label'] });
}
