// werift acts on any handshake message at any time, so that a repeated one would replace keys after they were signed
// for, and it checks no signature. Each role lets the peer's messages in once and in order, and finds its proof.
// The files in this folder read werift's internals, which is why package.json pins its exact version.
import { DtlsClient, DtlsServer } from 'werift';
import type { Proof } from './certificate.ts';

export const MESSAGE = {
  ...{ clientHello: 1, serverHello: 2, helloVerifyRequest: 3, certificate: 11, serverKeyExchange: 12 },
  ...{ certificateRequest: 13, serverHelloDone: 14, certificateVerify: 15, clientKeyExchange: 16, finished: 20 },
};
const CLIENT_FLIGHT = [MESSAGE.certificate, MESSAGE.clientKeyExchange, MESSAGE.certificateVerify];
const SERVER_FLIGHT = [
  ...[MESSAGE.serverHello, MESSAGE.certificate, MESSAGE.serverKeyExchange],
  ...[MESSAGE.certificateRequest, MESSAGE.serverHelloDone],
];
const SERVER_HELLO_FLIGHT = 4;

type Options = ConstructorParameters<typeof DtlsServer>[0];
type Handshake = Parameters<DtlsServer['onHandleHandshakes']>[0][number];

export interface Role {
  readonly socket: DtlsServer | DtlsClient;
  /** The flight at which werift stops sending again. */
  readonly lastFlight: number;
  admits(message: Handshake): boolean;
  /** Once the handshake is done. */
  proof(): Proof | undefined;
}

function asServer(options: Options): Role {
  const socket = new DtlsServer(options);
  let admitted = 0;
  return {
    socket,
    lastFlight: 6,
    admits({ msg_type: type, message_seq: sequence }) {
      const { flight } = socket.dtls;
      if (type === MESSAGE.clientHello) return admitted === 0 && (sequence > 0 || flight < SERVER_HELLO_FLIGHT);
      if (type === MESSAGE.finished) return admitted === CLIENT_FLIGHT.length;
      if (flight !== SERVER_HELLO_FLIGHT || type !== CLIENT_FLIGHT[admitted]) return false;
      admitted++;
      return true;
    },
    proof() {
      const [certificate, messages] = [socket.remoteCertificate, socket.dtls.sortedHandshakeCache];
      const signedUpTo = messages.findIndex(({ msg_type }) => msg_type === MESSAGE.certificateVerify);
      const signature = messages[signedUpTo]?.fragment;
      const signed = Buffer.concat(messages.slice(0, signedUpTo).map((message) => message.serialize()));
      return certificate && signature && { certificate, signed, signature };
    },
  };
}

function asClient(options: Options): Role {
  const socket = new DtlsClient(options);
  let admitted = 0;
  let keyExchange: Buffer | undefined;
  return {
    socket,
    lastFlight: 7,
    admits({ msg_type: type, fragment }) {
      if (type === MESSAGE.helloVerifyRequest) return admitted === 0 && socket.dtls.flight === 1;
      if (type === MESSAGE.finished) return admitted === SERVER_FLIGHT.length;
      if (type !== SERVER_FLIGHT[admitted]) return false;
      if (type === MESSAGE.serverKeyExchange) keyExchange = fragment;
      admitted++;
      return true;
    },
    proof() {
      const { remoteCertificate: certificate, localRandom, remoteRandom } = socket.cipher;
      if (!certificate || !keyExchange) return undefined;
      const end = 4 + keyExchange.readUInt8(3); // the curve, and the length of the public key
      const signed = Buffer.concat([localRandom.serialize(), remoteRandom.serialize(), keyExchange.subarray(0, end)]);
      return { certificate, signed, signature: keyExchange.subarray(end) };
    },
  };
}

export const ROLES = { server: asServer, client: asClient };
