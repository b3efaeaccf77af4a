// What the schemas of all media routes have in common.
import { Type } from '../../../shared/typebox.ts';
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
