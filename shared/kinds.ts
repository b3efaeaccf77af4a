export const VIDEO_KINDS = ['camera', 'screen'] as const;

/** `speakers` is what an output is playing; `application` is one program's sound. */
export const AUDIO_KINDS = ['microphone', 'speakers', 'application'] as const;

export type SourceKind = (typeof VIDEO_KINDS | typeof AUDIO_KINDS)[number];

export const isAudio = (kind: SourceKind): boolean => AUDIO_KINDS.some((audio) => audio === kind);

/** The pattern for the name under which a browser or OBS publishes a camera and a microphone. */
export const PUBLISHED_NAME = '[A-Za-z0-9][A-Za-z0-9_\\-]{0,63}';
