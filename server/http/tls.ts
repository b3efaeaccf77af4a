// The certificate for HTTPS. It is the user's, or a self-signed one that is stored, so that a browser's exception for
// it lasts.
import { KeyObject, webcrypto, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { codeOf, messageOf } from '../base/errors.ts';
import type { Config } from '../config/settings.ts';
import { TLS_FORMAT } from '../state/formats.ts';
import { StateFile } from '../state/state-file.ts';

const DAY_MS = 86_400_000;
/** Apple's systems refuse a certificate that lasts longer. */
const LIFE_DAYS = 825;
const RENEW_BEFORE_DAYS = 30;

/** A certificate and its key, both as PEM. */
export type Tls = { cert: string; key: string };

type TlsSettings = Pick<Config, 'tlsCert' | 'tlsKey' | 'tlsSelfSigned' | 'stateDir' | 'listen' | 'rtcHost'>;

function readPair(certPath: string, keyPath: string): Tls {
  try {
    const tls = { cert: readFileSync(certPath, 'utf8'), key: readFileSync(keyPath, 'utf8') };
    assertUsable(tls);
    return tls;
  } catch (cause) {
    const isMismatch = codeOf(cause) === 'ERR_OSSL_X509_KEY_VALUES_MISMATCH';
    const why = isMismatch ? "the key is not the certificate's" : messageOf(cause);
    const advice = `${certPath} and ${keyPath} must be PEM files with no passphrase`;
    throw new Error(`cannot use --tls-cert and --tls-key (${why}): ${advice}`, { cause });
  }
}

/** Throws if the pair cannot serve. Node takes an empty text for no certificate, and would then fail each handshake. */
function assertUsable(tls: Tls): void {
  if (!tls.cert || !tls.key) throw new Error('one is empty');
  createSecureContext(tls);
}

function isUsable(tls: Tls): boolean {
  try {
    assertUsable(tls);
    return true;
  } catch {
    // OpenSSL's errors have many codes, and each means that a new certificate is needed.
    return false;
  }
}

async function selfSign(names: string[]): Promise<Tls> {
  // The library is loaded only here, because a certificate is made once in two years.
  const { ExtendedKeyUsage, ExtendedKeyUsageExtension, SubjectAlternativeNameExtension, X509CertificateGenerator } =
    await import('@peculiar/x509');
  const algorithm = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
  const keys = await webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify']);
  const extensions = [
    new SubjectAlternativeNameExtension(names.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }))),
    new ExtendedKeyUsageExtension([ExtendedKeyUsage.serverAuth]),
  ];
  const notBefore = new Date(Date.now() - DAY_MS);
  const notAfter = new Date(notBefore.getTime() + LIFE_DAYS * DAY_MS);
  const wanted = { name: 'CN=Pipeglass', keys, signingAlgorithm: algorithm, extensions, notBefore, notAfter };
  const certificate = await X509CertificateGenerator.createSelfSigned(wanted, webcrypto);
  const key = KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' });
  return { cert: certificate.toString('pem'), key: String(key) };
}

async function selfSigned({ stateDir, listen, rtcHost }: TlsSettings): Promise<Tls> {
  const file = new StateFile(join(stateDir, 'tls.json'), TLS_FORMAT.where(isUsable));
  const named = [listen.host, ...rtcHost].filter((name) => name !== '0.0.0.0' && name !== '::');
  const kept = file.read();
  if (kept) {
    const certificate = new X509Certificate(kept.cert);
    const covers = (name: string) => (isIP(name) ? certificate.checkIP(name) : certificate.checkHost(name));
    if (Date.parse(certificate.validTo) > Date.now() + RENEW_BEFORE_DAYS * DAY_MS && named.every(covers)) return kept;
  }
  const addresses = Object.values(networkInterfaces()).flatMap((list = []) => list.map(({ address }) => address));
  const made = await selfSign([...new Set(['localhost', hostname(), `${hostname()}.local`, ...addresses, ...named])]);
  await file.write(made);
  return made;
}

/** Returns the certificate to serve with, or undefined for plain HTTP. */
export async function loadTls(config: TlsSettings): Promise<Tls | undefined> {
  if (config.tlsCert && config.tlsKey) return readPair(config.tlsCert, config.tlsKey);
  return config.tlsSelfSigned ? selfSigned(config) : undefined;
}
