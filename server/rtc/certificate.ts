import { createHash, verify, X509Certificate } from 'node:crypto';
import { CipherContext, HashAlgorithm, NamedCurveAlgorithm, SignatureAlgorithm, type SignatureHash } from 'werift';
import type { Fingerprint } from './offer.ts';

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
  /** Every handshake message before CertificateVerify. */
  transcript: Buffer;
  /** The body of CertificateVerify: algorithm, length and signature. */
  certificateVerify: Buffer;
}

/** Throws unless the peer showed the certificate of its offer and signed this handshake with that certificate's key. */
export function verifyPeer({ certificate, transcript, certificateVerify }: Proof, expected: Fingerprint[]): void {
  if (!expected.some(({ hash, digest }) => createHash(hash).update(certificate).digest().equals(digest))) {
    throw new Error("its DTLS certificate does not match the offer's fingerprint");
  }
  // Certificates are public, so a matching one proves nothing by itself. werift reads this signature but checks none.
  if (!verify('sha256', transcript, new X509Certificate(certificate).publicKey, certificateVerify.subarray(4))) {
    throw new Error('it does not hold the key of its DTLS certificate');
  }
}
