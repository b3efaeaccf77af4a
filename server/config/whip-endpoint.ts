export interface WhipEndpoint {
  url: string;
  token?: string;
}

/**
 * Throws an error that says what is wrong. The message repeats neither the URL nor the token, since both may be secret.
 */
export function assertEndpoint({ url, token }: WhipEndpoint): void {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !/^https?:$/.test(parsed.protocol)) throw new Error('url must begin with http:// or https://');
  if (parsed.username || parsed.password) throw new Error('url must have no user or password: give a token');
  if (token !== undefined && !/^[!-~]+$/.test(token))
    throw new Error('token must be ASCII with no space, and without the word Bearer');
}
