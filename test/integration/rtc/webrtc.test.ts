import { describe, expect, test } from 'vitest';
import { ProtectionProfileAeadAes128Gcm, ProtectionProfileAes128CmHmacSha1_80, RtcpSrPacket } from 'werift';
import { sizeInSps } from '../../../server/codecs/h264/sps.ts';
import { EMPTY_REPORT } from '../../../server/rtp/rtcp-writer.ts';
import { plugIn } from '../../support/camera.ts';
import { createCertificate } from '../../support/certificate.ts';
import { ffmpeg } from '../../support/coded.ts';
import { useGateway } from '../../support/gateway.ts';
import { createPeer, stunCheck } from '../../support/peer.ts';
import { until } from '../../support/processes.ts';
import { offerSdp } from '../../support/sdp.ts';

const world = useGateway(['--rtc-host', '192.0.2.1']);

/** Noise, so that frames need many packets. */
const NOISE = Array.from({ length: 251 }, (_, index) => [(index * 97) % 256, (index * 57) % 256, (index * 31) % 256]);
const noisy = {
  width: 1280,
  height: 720,
  colourAt: (x, y, frame) => NOISE[((x * 160) ^ (y * 9000 * (frame + 1))) % 251],
};

const newPeer = async (options, cameraOptions) =>
  createPeer(world.gateway, (await plugIn(world, cameraOptions)).id, options);
const morePackets = (peer, count = 10) => {
  const wanted = peer.rtp.length + count;
  return until('more packets', () => peer.rtp.length >= wanted);
};

describe('WHEP', () => {
  test('POST gives 201, a relative Location and an ETag; DELETE ends the session and says so in DTLS', async () => {
    const peer = await (await newPeer()).connect();
    expect(Object.fromEntries(peer.response.headers)).toMatchObject({
      'content-type': expect.stringContaining('application/sdp'),
      location: expect.stringMatching(/^whep\/[\w-]{22}$/),
      etag: expect.stringMatching(/^"[\w-]+"$/),
    });
    expect((await peer.end()).status).toBe(200);
    await until('close_notify', () => peer.datagrams.at(-1).datagram[0] === 21);
    expect((await peer.end()).status).toBe(404);
  });

  test('every candidate is on the one port, the configured host first', async () => {
    const { answer } = await newPeer();
    const candidates = [...answer.matchAll(/a=candidate:\d+ 1 udp \d+ (\S+) (\d+) typ host/g)].map((match) =>
      match.slice(1),
    );
    expect(candidates).toEqual(['192.0.2.1', '127.0.0.1'].map((address) => [address, String(world.gateway.rtcPort)]));
  });

  test('bad offers are refused by cause, and a viewer notices nothing', async () => {
    const { id } = await plugIn(world);
    const peer = await (await createPeer(world.gateway, id)).connect();
    for (const [body, detail] of [
      ['', 'v=0'],
      ['hello', 'v=0'],
      ['v=0\r\nm=video\r\n', 'cannot be parsed'],
      [offerSdp().replace(/a=fingerprint.*\r\n/, ''), 'a=fingerprint'],
      [offerSdp({ codecs: ['a=rtpmap:45 AV1/90000'] }), 'it has AV1'],
    ]) {
      expect(await (await world.gateway.offer(id, body)).json()).toMatchObject({
        status: 400,
        detail: expect.stringContaining(detail),
      });
    }
    expect((await world.gateway.api(`/sources/${id}/whep`, { method: 'POST', body: offerSdp() })).status).toBe(415);
    expect((await world.gateway.offer(id, 'v=0'.padEnd(100_000))).status).toBe(413);

    await morePackets(peer);
    expect([peer.keyframes(), (await world.gateway.source(id)).viewers]).toEqual([1, 1]);
  });

  test.each([
    ['', [{ id: 5, payload: Buffer.alloc(3) }]],
    // From none up to 10 s, which is what browsers choose from by themselves.
    ['?latency=smooth', [{ id: 5, payload: Buffer.of(0, 0x03, 0xe8) }]],
  ])('the playout delay follows "%s"', async (query, extensions) => {
    const peer = await (await newPeer({ query })).connect();
    expect(peer.rtp[0].header.extensions).toEqual(extensions);
  });
});

describe('media', () => {
  test.each([
    ['AES-GCM', ProtectionProfileAeadAes128Gcm, '127.0.0.1'],
    ['AES-CM', ProtectionProfileAes128CmHmacSha1_80, '127.0.0.2'],
    ['AES-GCM', ProtectionProfileAeadAes128Gcm, '::1'],
  ])('%s packets (profile %i) come in order, small enough, from %s', async (_, profile, host) => {
    const peer = await (await newPeer({ host }, noisy)).connect({ profile });
    await morePackets(peer, 100);
    const headers = peer.rtp.map(({ header }) => header);
    expect(peer.rtp[0].payload[0] & 0x1f, 'starts with the SPS of a keyframe').toBe(7);
    for (const [index, header] of headers.slice(1).entries()) {
      expect(header).toMatchObject({
        ssrc: peer.ssrc,
        payloadType: 102,
        sequenceNumber: headers[index].sequenceNumber + 1,
      });
      expect(headers[index].marker).toBe(header.timestamp !== headers[index].timestamp);
    }
    expect(Math.max(...peer.datagrams.map(({ datagram }) => datagram.length))).toBeLessThanOrEqual(1200);
    expect(new Set(peer.datagrams.map(({ from }) => from))).toEqual(new Set([host]));
  });

  test.each([
    ['a camera', {}],
    ['a screen', { fps: 0, format: 'BGRx' }],
  ])('with no packetization-mode, every packet of %s is one whole NAL unit', async (_, source) => {
    const peer = await (await newPeer({ codecs: ['a=rtpmap:102 H264/90000'] }, { ...noisy, ...source })).connect();
    await morePackets(peer, 20);
    expect(peer.answer).toContain('packetization-mode=0');
    expect(peer.rtp.filter(({ payload }) => (payload[0] & 0x1f) > 23)).toEqual([]);
    const whole = peer.rtp.slice(0, peer.rtp.findLastIndex(({ header }) => header.marker) + 1);
    const stream = Buffer.concat(whole.flatMap(({ payload }) => [Buffer.of(0, 0, 1), payload]));
    expect(ffmpeg('-xerror -f h264 -i - -frames 1 -f rawvideo -pix_fmt gray -', stream)).toHaveLength(1280 * 720);
  });

  test.each([
    ['42e00d', '322x182'],
    ['42e01e', '512x288'],
    ['42e01f', '1280x720'],
  ])('a viewer that offers %s gets %s, and its SPS states no higher level', async (profileLevel, size) => {
    const codecs = ['a=rtpmap:102 H264/90000', `a=fmtp:102 packetization-mode=1;profile-level-id=${profileLevel}`];
    const [{ payload: sps }] = (await (await newPeer({ codecs }, { width: 1280, height: 720 })).connect()).rtp;
    const { width, height } = sizeInSps(sps);
    expect(`${width}x${height}`).toBe(size);
    expect(sps[3]).toBeLessThanOrEqual(Number.parseInt(profileLevel.slice(4), 16));
  });

  test('keyframes come only on request: for a PLI, and for a new viewer', async () => {
    const { id } = await plugIn(world);
    const peer = await (await createPeer(world.gateway, id)).connect();
    await morePackets(peer, 30);
    expect(peer.keyframes()).toBe(1);
    peer.sendPli();
    await expect.poll(peer.keyframes).toBe(2);
    const second = await (await createPeer(world.gateway, id)).connect();
    expect(second.keyframes()).toBe(1);
    await expect.poll(peer.keyframes).toBe(3);
  });

  test('sender reports count what was sent, and tie RTP time to the wall clock', async () => {
    const peer = await (await newPeer()).connect();
    const reports = () => peer.rtcp.filter((packet) => packet instanceof RtcpSrPacket);
    await until('two reports', () => reports().length >= 2);
    const [first, second] = reports().map(({ senderInfo }) => senderInfo);
    const seconds = ({ ntpTimestamp }) => Number(ntpTimestamp) / 2 ** 32;
    const sent = peer.rtp.slice(0, second.packetCount);
    expect(second.octetCount).toBe(sent.reduce((sum, { payload }) => sum + payload.length, 0));
    expect(((second.rtpTimestamp - first.rtpTimestamp) >>> 0) / 90_000).toBeCloseTo(
      seconds(second) - seconds(first),
      3,
    );
    expect(Math.abs(seconds(second) - 2_208_988_800 - Date.now() / 1000)).toBeLessThan(60);
    expect(Math.abs((second.rtpTimestamp - sent.at(-1).header.timestamp) | 0)).toBeLessThan(10 * 90_000);
  });
});

describe('who gets media', () => {
  test('a check without the password gets no reply', async () => {
    const peer = await newPeer();
    for (const password of ['wrong', undefined]) peer.send(stunCheck(peer.username, password).addFingerprint().bytes);
    const reply = await peer.check();
    expect(peer.stun).toEqual([reply]);
    expect(reply.getAttributeValue('XOR-MAPPED-ADDRESS')[0]).toBe('127.0.0.1');
  });

  test.each([
    ['another certificate', (_, stranger) => stranger, "does not match its SDP's fingerprint"],
    ['the right certificate without its key', (own, { key }) => ({ ...own, key }), 'does not hold the key'],
  ])('%s gets none', async (_, identityOf, cause) => {
    const peer = await newPeer();
    await peer.check();
    // A handshake that is broken off never ends for werift.
    void peer.handshake({ identity: identityOf(peer.certificate, await createCertificate()) }).catch(() => {});
    await expect.poll(() => world.gateway.program.stderr).toContain(cause);
    expect((await peer.end()).status).toBe(404);
    expect(peer.datagrams.filter(({ datagram }) => datagram[0] >= 128)).toEqual([]);
  });

  test("junk and an unauthenticated goodbye from the viewer's own address change nothing", async () => {
    const peer = await (await newPeer()).connect();
    const alert = (epoch) => Buffer.from([21, 254, 253, 0, epoch, 0, 0, 0, 0, 0, 9, 0, 2, 1, 0]);
    const junk = [0, 1, 21, 22, 23, 128, 129, 255].flatMap((first) =>
      [0, 12, 40, 1400, 3000].map((size) => Buffer.concat([Buffer.of(first), Buffer.alloc(size, 'junk')])),
    );
    for (const datagram of [alert(0), alert(1), Buffer.alloc(0), ...junk]) peer.send(datagram);
    await peer.check();
    await morePackets(peer);
    expect((await peer.end()).status).toBe(200);
  });

  test('a viewer that never connects or falls silent is dropped; one that sends checks or RTCP stays', async () => {
    const { id } = await plugIn(world);
    const [absent, silent, loyal, reporting] = await Promise.all([1, 2, 3, 4].map(() => createPeer(world.gateway, id)));
    await loyal.connect();
    await reporting.connect();
    await silent.connect();
    const renewal = setInterval(() => {
      loyal.send(stunCheck(loyal.username, loyal.password).bytes);
      reporting.sendRtcp(EMPTY_REPORT);
      // Without the keys, a packet from its address proves nothing.
      silent.send(Buffer.concat([EMPTY_REPORT, Buffer.alloc(20)]));
    }, 2000);
    await until('consent to expire', async () => (await world.gateway.source(id)).viewers === 2, 45_000).finally(() =>
      clearInterval(renewal),
    );
    const statuses = await Promise.all(
      [absent, silent, loyal, reporting].map(async (peer) => (await peer.end()).status),
    );
    expect(statuses).toEqual([404, 404, 200, 200]);
  });
});
