import type { Logger } from 'pino';
import type { Sharp, default as sharpType } from 'sharp';
import { lazyPackage } from '../../base/descriptors.ts';
import { messageOf, Refusal } from '../../base/errors.ts';
import type { MediaFrame } from '../../codecs/frame.ts';
import { fitsLimit, SIZE_LIMIT } from '../../codecs/limits.ts';
import { renditionKey } from '../../codecs/rendition-spec.ts';
import type { StillWish } from '../../engine/messages.ts';
import type { MediaHub } from '../../hub/hub.ts';
import { Lane } from './lane.ts';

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
const RGB = { codec: 'rgb' } as const;
/** A job with more pixels, in and out, than a 1080p snapshot has waits in a lane of its own. */
const MOST_PIXELS_OF_SMALL = 2 * 1920 * 1200;

/** Its libvips takes 30 MB, which a gateway that only streams does not need. */
const loadSharp = lazyPackage<typeof sharpType>('sharp');

/** A picture as an image file, with its capture time. */
export interface Image {
  file: Buffer;
  timeUs: number;
}

/** Waits for a picture that was captured after that time, until the signal aborts. */
export interface Later {
  afterUs: number;
  signal: AbortSignal;
}

type Hub = Pick<MediaHub, 'openConsumer' | 'revisionOf'>;

/** Takes single pictures of sources. Equal requests that come together share one conversion and one encoding. */
export class Stills {
  readonly #hub: Hub;
  readonly #lanes = { small: new Lane('small_snapshot_pixels'), large: new Lane('large_snapshot_pixels') };
  readonly #frames = new Map<string, Promise<MediaFrame>>();
  readonly #images = new Map<string, Promise<Image>>();

  constructor(hub: Hub) {
    this.#hub = hub;
  }

  /** Loads sharp ahead of the first snapshot, which would otherwise wait for it. */
  static prepare(log: Logger): void {
    try {
      loadSharp();
    } catch (error) {
      log.warn({ cause: messageOf(error) }, 'cannot load sharp for snapshots');
    }
  }

  /** Those who wait for a later picture each have their own time. The hub gives one frame to all whom it fits. */
  frame(sourceId: string, spec: StillWish['spec'], later?: Later): Promise<MediaFrame> {
    const take = async () => {
      const consumer = this.#hub.openConsumer([sourceId]);
      const wish = { spec, afterUs: later?.afterUs ?? 0 };
      return consumer.still(sourceId, wish, { signal: later?.signal }).finally(() => consumer.close());
    };
    return later ? take() : shared(this.#frames, `${this.#keyOf(sourceId)} ${renditionKey(spec)}`, take);
  }

  /** Resolves with the newest picture as an image file. sharp encodes it on threads of its own. */
  async image(sourceId: string, format: ImageFormat, scaledWidth?: number, later?: Later): Promise<Image> {
    const awaited = later && (await this.frame(sourceId, RGB, later));
    return shared(this.#images, `${this.#keyOf(sourceId)} ${format} ${scaledWidth} ${awaited?.timeUs}`, async () => {
      // sharp loads while the camera starts.
      const [{ data, width, height, timeUs }, sharp] = await Promise.all([
        awaited ?? this.frame(sourceId, RGB),
        Promise.resolve().then(loadSharp),
      ]);
      const size = {
        width: scaledWidth ?? width,
        height: Math.max(Math.round((height * (scaledWidth ?? width)) / width), 1),
      };
      if (!fitsLimit(size))
        throw new Refusal('invalid', `width makes it ${size.width}x${size.height}; the limit is ${SIZE_LIMIT}`);
      sharp.cache(false);
      const image = sharp(data, { raw: { width, height, channels: 3 } }).resize({ ...size, fit: 'fill' });
      const pixels = width * height + size.width * size.height;
      const lane = this.#lanes[pixels > MOST_PIXELS_OF_SMALL ? 'large' : 'small'];
      return { file: await lane.run(pixels, () => IMAGE_FORMATS[format].encode(image).toBuffer()), timeUs };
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
