import { createHash, randomBytes } from 'node:crypto';

export const newSecret = (): string => `pg_${randomBytes(32).toString('base64url')}`;

/** A slow hash would add nothing: what is stored has 256 random bits. */
export const digestOf = (secret: string): Buffer => createHash('sha256').update(secret).digest();
