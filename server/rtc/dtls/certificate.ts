import { createHash, X509Certificate } from 'node:crypto';
import { DtlsContext } from '../../../native/dtls.ts';
import type { Fingerprint } from '../sdp/description.ts';

/** Our DTLS certificate. It is self-signed and made anew at each start. Peers trust it by the fingerprint in our SDP. */
export class Certificate extends DtlsContext {
  /** The certificate's SHA-256, as colon-separated hex. */
  readonly fingerprint = new X509Certificate(this.certificate).fingerprint256;
}

export const matchesFingerprint = (certificate: Buffer, expected: readonly Fingerprint[]): boolean =>
  expected.some(({ hash, digest }) => createHash(hash).update(certificate).digest().equals(digest));
