import { createHash, randomBytes } from 'node:crypto';

export const newSecret = (): string => `pg_${randomBytes(32).toString('base64url')}`;

/** A plain SHA-256 is enough, because every stored secret has 256 random bits. A slow hash would add nothing. */
export const digestOf = (secret: string): Buffer => createHash('sha256').update(secret).digest();
