import { codeOf, messageOf } from './errors.ts';

const NO_TLS = 'it does not speak HTTPS, so try http://';
const UNTRUSTED = 'its certificate is not trusted; NODE_EXTRA_CA_CERTS can name a file that holds it';

/** OpenSSL's own texts for these name its source files, and not the cause. */
const CAUSES: Record<string, string> = {
  ERR_SSL_WRONG_VERSION_NUMBER: NO_TLS,
  ERR_SSL_PACKET_LENGTH_TOO_LONG: NO_TLS,
  ERR_SSL_RECORD_LAYER_FAILURE: NO_TLS,
  DEPTH_ZERO_SELF_SIGNED_CERT: UNTRUSTED,
  SELF_SIGNED_CERT_IN_CHAIN: UNTRUSTED,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: UNTRUSTED,
};

/** Returns why `fetch` rejected. Its own error says only "fetch failed", and has the reason as its cause. */
export function fetchFailureOf(error: unknown): unknown {
  const outer = (error instanceof Error && error.cause) || error;
  // A name with several addresses fails once for each.
  return outer instanceof AggregateError ? outer.errors[0] : outer;
}

/** Words why `fetch` rejected. */
export function whyFetchFailed(error: unknown): string {
  const cause = fetchFailureOf(error);
  const code = codeOf(cause) ?? '';
  const isOtherTlsError = code.startsWith('ERR_SSL_') && !CAUSES[code];
  if (isOtherTlsError)
    return `its TLS handshake failed: ${code.slice('ERR_SSL_'.length).replaceAll('_', ' ').toLowerCase()}`;
  return CAUSES[code] ?? messageOf(cause);
}
