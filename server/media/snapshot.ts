import type { MediaHub } from './hub.ts';

export const IMAGE_TYPES = { jpg: 'image/jpeg', png: 'image/png' } as const;
export type ImageFormat = keyof typeof IMAGE_TYPES;

/** The source's newest frame as an image file. This thread only hands the pixels on; sharp has threads of its own. */
export async function takeSnapshot(media: MediaHub, sourceId: string, format: ImageFormat): Promise<Buffer> {
  const lease = media.lease(sourceId);
  try {
    // Loaded on first use: libvips is 30 MB that a gateway which only streams does not need.
    const [{ default: sharp }, { data, width, height }] = await Promise.all([import('sharp'), lease.capture.picture()]);
    sharp.cache(false);
    const image = sharp(data, { raw: { width, height, channels: 3 } });
    return await (format === 'png' ? image.png({ compressionLevel: 3 }) : image.jpeg({ quality: 85 })).toBuffer();
  } finally {
    lease.close();
  }
}
