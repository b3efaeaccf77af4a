/** The challenge of HTTP and RTSP. Digest is never offered, because it cannot be checked against a stored hash. */
export const BASIC_CHALLENGE = 'Basic realm="Pipeglass"';

/** Returns the token in a Basic `Authorization` header. It is the password, or the name if there is no password. */
export function basicSecretIn(header: string | undefined): string | undefined {
  const encoded = header?.match(/^Basic +(\S+)$/i)?.[1];
  if (encoded === undefined) return undefined;
  const [name, ...password] = Buffer.from(encoded, 'base64').toString().split(':');
  return password.join(':') || name || undefined;
}
