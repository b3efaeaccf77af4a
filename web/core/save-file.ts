const KEEP_MS = 60_000;

/** Offers the content as a download, named after the source and the local time. */
export function saveFile(content: Blob, sourceId: string, extension: string): void {
  const time = new Date().toLocaleString('sv').replace(' ', '_').replaceAll(':', '-');
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement('a'), { href, download: `${sourceId}_${time}.${extension}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_MS);
}
