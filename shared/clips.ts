/** The longest clip. Every file of a clip is read before its first byte is sent. */
export const MAX_CLIP_SECONDS = 3600;

/** Returns the name under which a clip is saved. It has no colon, which some file systems forbid. */
export const clipFileName = (sourceId: string, startMs: number): string =>
  `${sourceId}_${new Date(startMs).toISOString().slice(0, 19).replaceAll(':', '-')}Z.mp4`;
