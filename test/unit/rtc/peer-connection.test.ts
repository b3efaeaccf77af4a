import { expect, test, vi } from 'vitest';
import { readViewerOffer } from '../../../server/outputs/webrtc/viewer-offer.ts';
import { Certificate } from '../../../server/rtc/dtls/certificate.ts';
import { PeerConnection } from '../../../server/rtc/peer-connection.ts';
import { manualClock } from '../../support/clock.ts';
import { closeAfterTest } from '../../support/processes.ts';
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
