import { createHash, randomBytes } from 'node:crypto';

const PREFIX = 'pg_';
const RANDOM_BYTES = 32;
const LENGTH = PREFIX.length + Math.ceil((8 * RANDOM_BYTES) / 6);

export const newSecret = (): string => PREFIX + randomBytes(RANDOM_BYTES).toString('base64url');

/** Whether the text is only the beginning of a secret that was made here, as in a link that a mail program has broken. */
export const isCutShort = (text: string): boolean =>
  text.length < LENGTH && PREFIX.startsWith(text.slice(0, PREFIX.length));

/** A plain SHA-256 is enough, because every stored secret has 256 random bits. A slow hash would add nothing. */
export const digestOf = (secret: string): Buffer => createHash('sha256').update(secret).digest();
