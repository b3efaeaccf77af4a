// Servers take a token in many places of a URL, under many names. So each value of a query counts as one.

/** This matches a query's value, and our own `/t/TOKEN`. */
const SECRET = /(?<=[?&][^=&#]*=)[^&#]+|(?<=\/t\/)[^/?#]+/g;
/** A shorter value is no secret, and would be found in any text. */
const LEAST_LENGTH = 8;

export const secretsInUrl = (url: string): string[] =>
  url.match(SECRET)?.filter(({ length }) => length >= LEAST_LENGTH) ?? [];

export const withoutSecrets = (url: string): string => url.replace(SECRET, '•••');
