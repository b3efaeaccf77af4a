import { createHash, verify, X509Certificate } from 'node:crypto';
import { CipherContext, HashAlgorithm, NamedCurveAlgorithm, SignatureAlgorithm, type SignatureHash } from 'werift';
import type { Fingerprint } from '../sdp/description.ts';

export interface Certificate {
  cert: string;
  key: string;
  signatureHash: SignatureHash;
  fingerprint: string;
}

/** Self-signed and made anew at each start: viewers trust it through the fingerprint in the answer. */
export async function createCertificate(): Promise<Certificate> {
  const { certPem, keyPem, signatureHash } = await CipherContext.createSelfSignedCertificateWithKey(
    { signature: SignatureAlgorithm.ecdsa_3, hash: HashAlgorithm.sha256_4 },
    NamedCurveAlgorithm.secp256r1_23,
  );
  return { cert: certPem, key: keyPem, signatureHash, fingerprint: new X509Certificate(certPem).fingerprint256 };
}

export interface Proof {
  /** DER. */
  certificate: Buffer;
  /** A client signs the handshake so far; a server both randoms and its half of the key exchange. */
  signed: Buffer;
  /** With the algorithm and the length before it. */
  signature: Buffer;
}

/** Throws unless the peer showed the certificate of its SDP and signed this handshake with that certificate's key. */
export function verifyPeer({ certificate, signed, signature }: Proof, expected: Fingerprint[]): void {
  if (!expected.some(({ hash, digest }) => createHash(hash).update(certificate).digest().equals(digest))) {
    throw new Error("its DTLS certificate does not match its SDP's fingerprint");
  }
  // Certificates are public, so a matching one proves nothing by itself. werift reads this signature but checks none.
  if (!verify('sha256', signed, new X509Certificate(certificate).publicKey, signature.subarray(4))) {
    throw new Error('it does not hold the key of its DTLS certificate');
  }
}
