import type { Logger } from 'pino';
import type { Sharp } from 'sharp';
import { messageOf, Refusal } from '../../base/errors.ts';
import type { MediaFrame } from '../../codecs/frame.ts';
import { fitsLimit, SIZE_LIMIT } from '../../codecs/limits.ts';
import type { PixelFormatName } from '../../codecs/table.ts';
import type { MediaHub } from '../../hub/hub.ts';

export const IMAGE_FORMATS = {
  jpg: { type: 'image/jpeg', encode: (image: Sharp) => image.jpeg({ quality: 85 }) },
  png: { type: 'image/png', encode: (image: Sharp) => image.png({ compressionLevel: 3 }) },
  webp: { type: 'image/webp', encode: (image: Sharp) => image.webp({ quality: 85, effort: 1 }) },
};
export type ImageFormat = keyof typeof IMAGE_FORMATS;

/**
 * A finished picture also serves the requests that come within this time, which is about one frame. A burst of requests
 * then shares one.
 */
const SHARE_MS = 30;
const MAX_JOBS = 64;

type Hub = Pick<MediaHub, 'openConsumer' | 'revisionOf'>;

/** Takes single pictures of sources. Equal requests that come together share one conversion and one encoding. */
export class Stills {
  readonly #hub: Hub;
  readonly #frames = new Map<string, Promise<MediaFrame>>();
  readonly #images = new Map<string, Promise<Buffer>>();

  constructor(hub: Hub) {
    this.#hub = hub;
  }

  /** Loads sharp ahead of the first snapshot, which would otherwise wait for it. */
  static prepare(log: Logger): void {
    import('sharp').catch((error) => log.warn({ cause: messageOf(error) }, 'cannot load sharp for snapshots'));
  }

  frame(sourceId: string, format: PixelFormatName): Promise<MediaFrame> {
    return shared(this.#frames, `${this.#keyOf(sourceId)} ${format}`, async () => {
      const consumer = this.#hub.openConsumer([sourceId]);
      return consumer.still(sourceId, format).finally(() => consumer.close());
    });
  }

  /** Resolves with the newest picture as an image file. sharp encodes it on threads of its own. */
  image(sourceId: string, format: ImageFormat, scaledWidth?: number): Promise<Buffer> {
    return shared(this.#images, `${this.#keyOf(sourceId)} ${format} ${scaledWidth}`, async () => {
      // sharp is loaded on first use. Its libvips takes 30 MB, which a gateway that only streams does not need.
      const [{ default: sharp }, { data, width, height }] = await Promise.all([
        import('sharp'),
        this.frame(sourceId, 'rgb'),
      ]);
      const size = {
        width: scaledWidth ?? width,
        height: Math.max(Math.round((height * (scaledWidth ?? width)) / width), 1),
      };
      if (!fitsLimit(size))
        throw new Refusal('invalid', `width makes it ${size.width}x${size.height}; the limit is ${SIZE_LIMIT}`);
      sharp.cache(false);
      const image = sharp(data, { raw: { width, height, channels: 3 } }).resize({ ...size, fit: 'fill' });
      return IMAGE_FORMATS[format].encode(image).toBuffer();
    });
  }

  /** A request that comes after a change of the source must not share a picture from before it, which has no new mask. */
  #keyOf(sourceId: string): string {
    return `${sourceId} ${this.#hub.revisionOf(sourceId)}`;
  }
}

function shared<Result>(jobs: Map<string, Promise<Result>>, key: string, make: () => Promise<Result>): Promise<Result> {
  const running = jobs.get(key);
  if (running) return running;
  if (jobs.size >= MAX_JOBS) throw new Refusal('unavailable', `${MAX_JOBS} different pictures are being made already`);
  const job = make();
  jobs.set(key, job);
  job.then(
    () => setTimeout(() => jobs.delete(key), SHARE_MS).unref(),
    () => jobs.delete(key),
  );
  return job;
}
