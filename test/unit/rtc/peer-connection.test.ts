import { expect, test, vi } from 'vitest';
import { Srtp } from '../../../native/srtp.ts';
import { readViewerOffer } from '../../../server/outputs/webrtc/viewer-offer.ts';
import { Certificate } from '../../../server/rtc/dtls/certificate.ts';
import { DtlsEndpoint } from '../../../server/rtc/dtls/endpoint.ts';
import { PeerConnection } from '../../../server/rtc/peer-connection.ts';
import { manualClock } from '../../support/clock.ts';
import { stunCheck } from '../../support/peer.ts';
import { closeAfterTest, until } from '../../support/processes.ts';
import { offerSdp } from '../../support/sdp.ts';

test('a peer that has not connected after 15 s is closed with its media, and an ICE restart buys it no time', async () => {
  const clock = manualClock();
  const media = { close: vi.fn() };
  const offer = readViewerOffer(offerSdp(), { video: { id: 'camera' } });
  const peer = new PeerConnection({ offer, media, clock, certificate: closeAfterTest(new Certificate()) });
  await clock.advance(15_000);
  peer.restartIce('another', [], 1);
  expect(media.close).not.toHaveBeenCalled();
  await clock.advance(1000);
  expect([await peer.closed, media.close.mock.calls]).toEqual(['it never connected', [['it never connected']]]);
});

const REPORT = Buffer.from([0x80, 201, 0, 1, 0, 0, 0, 9]);

/** Connects a peer on the path `wifi`. `pathsOfMedia` sends a report, and returns the names of the paths that it took. */
async function connect() {
  const clock = manualClock();
  const certificate = closeAfterTest(new Certificate());
  const media = { start: vi.fn(), onRtcp() {}, onNewPath: vi.fn(), close() {} };
  const sdp = offerSdp({ fingerprint: certificate.fingerprint }).replace('setup:actpass', 'setup:active');
  const offer = readViewerOffer(sdp, { video: { id: 'camera' } });
  const peer = closeAfterTest(new PeerConnection({ offer, media, clock, certificate }));
  const taken = [];
  const pathOf = (key) => ({
    key,
    remote: ['192.0.2.7', 5000],
    send(datagram) {
      if (datagram[0] >= 128) taken.push(key);
      else if (datagram[0] >= 20) setImmediate((copy) => client.receive(copy), Buffer.from(datagram));
    },
  });
  let srtp = null;
  const client = new DtlsEndpoint('client', certificate, offer.fingerprints, {
    send: (datagram) => setImmediate((copy) => peer.receiveDtls(copy, pathOf('wifi')), Buffer.from(datagram)),
    onSecured: (keys) => {
      srtp = closeAfterTest(new Srtp(keys));
    },
    onEnded() {},
  });
  const check = (key, attributes) =>
    peer.receiveStun(stunCheck(`${peer.ice.ufrag}:peer`, peer.ice.password, attributes).bytes, pathOf(key));
  check('wifi');
  closeAfterTest(client).start();
  await until('the keys', () => srtp);
  return {
    clock,
    peer,
    media,
    check,
    report: (key) => peer.receiveSrtp(srtp.protectRtcp(REPORT), pathOf(key)),
    pathsOfMedia() {
      media.start.mock.calls[0][0].sendRtcp(REPORT);
      return taken.splice(0);
    },
  };
}

test('media moves at once with a nomination or an authentic packet, and not with a mere check', async () => {
  const { media, check, report, pathsOfMedia } = await connect();
  report('wifi');
  check('mobile', {});
  expect(pathsOfMedia()).toEqual(['wifi']);
  report('mobile');
  report('mobile');
  expect(pathsOfMedia()).toEqual(['mobile']);
  expect(media.onNewPath).toHaveBeenCalledOnce();
  check('cable');
  expect(pathsOfMedia()).toEqual(['cable']);
});

test('media stops no later than its consent, and goes on with the next check', async () => {
  const { clock, peer, check, pathsOfMedia } = await connect();
  // Consent then runs out between two of the connection's ticks.
  await clock.advance(500);
  check('wifi');
  await clock.advance(29_000);
  expect(pathsOfMedia()).toEqual(['wifi']);
  peer.restartIce('peer', [], 1);
  await clock.advance(1001);
  expect(pathsOfMedia()).toEqual([]);
  await clock.advance(5000);
  check('wifi');
  expect(pathsOfMedia()).toEqual(['wifi']);
});
