// Video formats, to and from the PODs of the EnumFormat and Format parameters.
import type { Colour } from '../../native/yuv-constants.ts';
import {
  type Fraction,
  type Pod,
  type PodType,
  type PodValues,
  pod,
  podObject,
  propertyOf,
  type Rectangle,
} from './pod.ts';
import { COLOR_MATRIX, COLOR_RANGE, FORMAT, MEDIA_SUBTYPE, MEDIA_TYPE, OBJECT, PARAM, VIDEO_FORMATS } from './spa.ts';

/** One way in which a source can deliver. */
export interface VideoMode extends Rectangle {
  /** A pixel format such as `YUY2`, or a codec such as `MJPG`. */
  format: string;
  /** 0/1 for a source that sends a frame only when the picture changes. */
  rate: Fraction;
}

const VARIABLE_RATE: Fraction = { num: 0, denom: 1 };
const MAX_MODES = 1024;

export const perSecond = ({ num, denom }: Fraction): number => (denom ? num / denom : 0);

/** What a property allows, its default first. Of a range that is only the default. */
export function optionsOf<Type extends PodType>(param: Pod, key: number, type: Type): PodValues[Type][] {
  const value = propertyOf(param, key);
  if (!value) return [];
  const isChoice = value.type === 'Choice';
  const pods = isChoice ? value.value.values.slice(0, value.value.kind === 'Enum' ? undefined : 1) : [value];
  const values = pods.filter((option) => option.type === type).map((option) => option.value as PodValues[Type]);
  return [...new Map(values.map((option) => [JSON.stringify(option), option])).values()];
}

function formatNames(param: Pod): string[] {
  const [subtype] = optionsOf(param, FORMAT.mediaSubtype, 'Id');
  if (subtype === MEDIA_SUBTYPE.raw) {
    return optionsOf(param, FORMAT.VIDEO_format, 'Id').map((format) => VIDEO_FORMATS[format] ?? `format ${format}`);
  }
  const [codec] = Object.entries(MEDIA_SUBTYPE).find(([, value]) => value === subtype) ?? [];
  return [codec?.toUpperCase() ?? `codec ${subtype}`];
}

/** The modes in one EnumFormat or Format value. */
export function modesIn(param: Pod): VideoMode[] {
  const [mediaType] = optionsOf(param, FORMAT.mediaType, 'Id');
  if (mediaType !== MEDIA_TYPE.video && mediaType !== MEDIA_TYPE.image) return [];
  const rates = optionsOf(param, FORMAT.VIDEO_framerate, 'Fraction');
  const sizes = optionsOf(param, FORMAT.VIDEO_size, 'Rectangle');
  const modes: VideoMode[] = [];
  for (const format of formatNames(param)) {
    for (const size of sizes) {
      for (const rate of rates.length > 0 ? rates : [VARIABLE_RATE]) {
        if (modes.push({ format, ...size, rate }) === MAX_MODES) return modes;
      }
    }
  }
  return modes;
}

/** As much of the colour description as a Format value states. */
export function colourIn(param: Pod): Partial<Colour> {
  const [matrix] = optionsOf(param, FORMAT.VIDEO_colorMatrix, 'Id');
  const [range] = optionsOf(param, FORMAT.VIDEO_colorRange, 'Id');
  return {
    ...(matrix === COLOR_MATRIX.BT601 && { matrix: 'bt601' }),
    ...(matrix === COLOR_MATRIX.BT709 && { matrix: 'bt709' }),
    ...(range === COLOR_RANGE['0_255'] && { range: 'full' }),
    ...(range === COLOR_RANGE['16_235'] && { range: 'limited' }),
  };
}

/** An EnumFormat value for exactly `mode`, unless `properties` say otherwise. */
export function formatParam({ format, width, height, rate }: VideoMode, properties: Record<number, Pod> = {}): Pod {
  const [, codec] = Object.entries(MEDIA_SUBTYPE).find(([name]) => name.toUpperCase() === format) ?? [];
  const pixelFormat: Record<number, Pod> = codec
    ? {}
    : { [FORMAT.VIDEO_format]: pod('Id', VIDEO_FORMATS.indexOf(format)) };
  return podObject(OBJECT.Format, PARAM.EnumFormat, {
    [FORMAT.mediaType]: pod('Id', MEDIA_TYPE.video),
    [FORMAT.mediaSubtype]: pod('Id', codec ?? MEDIA_SUBTYPE.raw),
    ...pixelFormat,
    [FORMAT.VIDEO_size]: pod('Rectangle', { width, height }),
    [FORMAT.VIDEO_framerate]: pod('Fraction', rate),
    ...properties,
  });
}
