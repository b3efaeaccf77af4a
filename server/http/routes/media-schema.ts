// What the schemas of all media routes have in common.
import { Type } from '../../../shared/typebox.ts';
import { MAX_SIDE } from '../../codecs/limits.ts';
import { AUDIO_CODEC_CHOICES } from '../../outputs/tracks.ts';
import { problems } from '../middleware/problems.ts';
import { ANY_TOKEN_FOR_MEDIA } from '../middleware/security.ts';

export const MEDIA_ROUTE = { tags: ['Media'], security: ANY_TOKEN_FOR_MEDIA };

export const AudioCodecChoice = Type.Optional(
  Type.Enum([...AUDIO_CODEC_CHOICES], { description: 'opus by default. Apple devices and many recorders need aac' }),
);

export const AudioTrackChoice = Type.Optional(
  Type.Enum(['always'], { description: 'Has a silent track while no sound is paired, so that a later one is heard' }),
);

/** These three make a stream of whole pictures lighter. */
export const MaxFps = Type.Optional(
  Type.Number({ minimum: 0.01, maximum: 1000, description: 'The most pictures a second' }),
);
export const MaxWidth = Type.Optional(
  Type.Integer({ minimum: 1, maximum: MAX_SIDE, description: 'A wider picture is scaled down' }),
);
export const JpegQuality = Type.Optional(Type.Integer({ minimum: 1, maximum: 100, description: 'Of JPEG' }));

export const MEDIA_PROBLEMS = problems(
  'invalid',
  'unauthenticated',
  'not-found',
  'offline',
  'unsupported',
  'capture-failed',
  'over-limit',
  'unavailable',
);

export const binary = (type: string, description: string) => ({
  description,
  content: { [type]: { schema: Type.Unsafe<Buffer>({ type: 'string', format: 'binary' }) } },
});
