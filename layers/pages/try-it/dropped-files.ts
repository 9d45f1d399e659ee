import { hasImageExtension, isClutter } from '../../datasets/file-names.js';

/** What was dropped or pasted, with each folder replaced by its images. It must be called during the event. */
export async function listDropped({ items }: DataTransfer): Promise<File[]> {
  const found = [...items].map((item) => {
    const entry = item.webkitGetAsEntry();
    return entry?.isDirectory ? listImages(entry) : (item.getAsFile() ?? []);
  });
  return (await Promise.all(found)).flat();
}

/** Each image is named by its path, since the folders of two classes often hold the same names. */
async function listImages(entry: FileSystemEntry): Promise<File[]> {
  if (entry.isDirectory) {
    const children = (await readFolder(entry as FileSystemDirectoryEntry)).filter(({ name }) => !isClutter(name));
    children.sort((a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }));
    return (await Promise.all(children.map(listImages))).flat();
  }
  if (entry.name.includes('.') && !hasImageExtension(entry.name)) return [];
  const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
  return [new File([file], entry.fullPath.slice(1), { type: file.type })];
}

async function readFolder(folder: FileSystemDirectoryEntry): Promise<FileSystemEntry[]> {
  const reader = folder.createReader();
  const entries: FileSystemEntry[] = [];
  // Chromium gives at most 100 entries for each call.
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return entries;
    entries.push(...batch);
  }
}
