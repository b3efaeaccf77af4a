import type { Size } from '../../native/yuv.ts';
import type { Source } from '../../shared/sources.ts';
import type { CodecProfile } from './codec.ts';
import { scaleAt } from './ladder.ts';
import { CODECS, type CodecName, hasDeltaFrames, isVideoCodec } from './table.ts';

/** Specifies one rendition of a source. Consumers that ask for equal specifications share one encoder. */
export interface RenditionSpec<Name extends CodecName = CodecName> {
  readonly codec: Name;
  /** The place on the ladder, which sets the size and the bitrate. The default is 0, the full picture. */
  readonly index?: number | undefined;
  /** A wider picture is scaled down to this width. */
  readonly maxWidth?: number | undefined;
  /** Pictures beyond this rate are left out. */
  readonly maxFps?: number | undefined;
  /** The quality from 1 to 100, for a codec that has no bitrate. */
  readonly quality?: number | undefined;
  /** The highest profile that the consumer decodes, which lets a camera's own stream pass through. */
  readonly profile?: CodecProfile | undefined;
  /** No slice is larger than this, for a consumer that takes only whole slices in its packets. */
  readonly maxSliceBytes?: number | undefined;
  /** Keeps the colours at full resolution (4:4:4), so that coloured text is not smeared. */
  readonly fullChroma?: boolean | undefined;
  /** A camera's own frames do not pass through. */
  readonly isEncoded?: boolean | undefined;
  /** Adds forward error correction to a sound. It costs quality, so only a transport that loses packets wants it. */
  readonly fec?: boolean | undefined;
}

const DEFAULTS: Partial<RenditionSpec> = {
  index: 0,
  profile: 'baseline',
  fullChroma: false,
  isEncoded: false,
  fec: false,
};
const FIELDS = [
  'index',
  'maxWidth',
  'maxFps',
  'quality',
  'profile',
  'maxSliceBytes',
  'fullChroma',
  'isEncoded',
  'fec',
] as const;

/** Returns a text that is equal for equal specifications, such as `jpeg maxWidth=320 maxFps=2`. */
export function renditionKey(spec: RenditionSpec): string {
  const stated = FIELDS.filter((field) => spec[field] !== undefined && spec[field] !== DEFAULTS[field]);
  return [spec.codec, ...stated.map((field) => `${field}=${spec[field]}`)].join(' ');
}

/** Whether the specification has a freely chosen number. The other specifications are few, whatever is asked. */
export const isCustom = ({ maxWidth, maxFps, quality }: RenditionSpec): boolean =>
  maxWidth !== undefined || maxFps !== undefined || quality !== undefined;

/** Whether the source is a camera that sends this codec itself. For any other, a higher profile gains nothing. */
export function sendsCodec({ mode }: Pick<Source, 'mode'>, codec: CodecName): boolean {
  const format = isVideoCodec(codec) ? CODECS[codec].captureFormat : undefined;
  return format !== undefined && format === mode?.format;
}

/** Returns the size that a picture has in this rendition. */
export function sizeIn({ codec, index = 0, maxWidth = Number.POSITIVE_INFINITY }: RenditionSpec, picture: Size): Size {
  const multiple = hasDeltaFrames(codec) ? 2 : 1;
  function side(pixels: number): number {
    const scaled = Math.min(pixels * scaleAt(index), (pixels * maxWidth) / picture.width);
    return Math.max(Math.floor(scaled / multiple), 1) * multiple;
  }
  return { width: side(picture.width), height: side(picture.height) };
}
