// Writes well-formed inputs from which the fuzzer starts: seeds.js TARGET FOLDER
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { RtpHeader, RtpPacket } from 'werift';
import { PayloadWriter } from '../../dist/server/codecs/payload-writer.js';
import { CODECS } from '../../dist/server/codecs/table.js';
import { encodeMessage } from '../../dist/server/pipewire/framing.js';
import { pod } from '../../dist/server/pipewire/pod.js';
import { encodePod } from '../../dist/server/pipewire/pod-encode.js';
import { formatParam } from '../../dist/server/pipewire/video-format.js';
import { arrivals, nack, pictureLoss, receiverReport } from '../../dist/server/rtp/rtcp-writer.js';
import { senderReport } from '../../dist/server/rtp/sender-report.js';
import { encodeHeader } from '../../dist/shared/frames.js';
import { joinPieces } from './pieces.js';

const encode = (args) => execFileSync('ffmpeg', `-v error -f lavfi -i testsrc2=s=48x32 ${args} -`.split(' '));

const h264Frames = (params) =>
  encode(`-frames 5 -c:v libx264 -x264-params aud=1:${params} -f h264`)
    .toString('latin1')
    .split(/(?=\0\0\0.\t)/s)
    .map((frame) => Buffer.from(frame, 'latin1'));

/** IVF has a header of 32 bytes, and one of 12 before each frame. */
const vp8Frame = () => encode('-frames 1 -c:v libvpx -f ivf').subarray(44);

function rtpPackets(codec, frames) {
  const packets = [];
  for (const [index, frame] of frames.entries()) {
    const writer = new PayloadWriter(frame.length, 300);
    CODECS[codec].rtp.packetize(frame, writer);
    const { data, bounds } = writer.finish();
    for (let at = 1; at < bounds.length; at++) {
      const extensions = [{ id: 3, payload: Buffer.of(0, packets.length) }];
      const numbers = { ssrc: 1, payloadType: 102, sequenceNumber: packets.length, timestamp: 3000 * index };
      const payload = data.subarray(bounds[at - 1], bounds[at]);
      packets.push(new RtpPacket(new RtpHeader({ ...numbers, extension: true, extensions }), payload));
    }
    packets.at(-1).header.marker = true;
  }
  const sound = new RtpPacket(new RtpHeader({ ssrc: 2, payloadType: 111 }), Buffer.of(0xfc, 1, 2));
  const report = senderReport(1, 'name', { timeUs: 0, timestamp: 0, packets: 1, octets: 1 });
  return joinPieces([...[...packets, sound].map((packet) => packet.serialize()), report]);
}

const FORMAT = formatParam({ format: 'YUY2', width: 640, height: 360, rate: { num: 30, denom: 1 } });
const CHOICE = pod('Choice', { kind: 'Range', flags: 0, values: [1, 0, 9].map((value) => pod('Int', value)) });
const MIXED = pod('Struct', [pod('String', 'text'), pod('Long', 1n), pod('Array', [pod('Float', 1)]), CHOICE]);
const RTSP_SETUP = [
  'SETUP rtsp://any:secret@box:8554/camera/1?token=T&audioCodec=aac/trackID=0 RTSP/1.0',
  'CSeq: 2',
  'Transport: RTP/AVP;unicast;client_port=5000-5001,RTP/AVP/TCP;interleaved=0-1',
  'Content-Length: 2',
  '',
  'ab$\x01\0\x02abOPTIONS * RTSP/1.0\r\n\r\n',
].join('\r\n');

/** For `rtp` and `native`, the first byte chooses among their parts. */
const after = (choice, bytes) => Buffer.concat([Buffer.of(choice), bytes]);

const SEEDS = {
  pod: () => [FORMAT, MIXED].map(encodePod),
  framing: () => [encodeMessage({ id: 1, opcode: 2, seq: 3, fields: [MIXED, FORMAT], generation: 4n })],
  rtp: () => [after(0, rtpPackets('h264', h264Frames('bframes=0'))), after(1, rtpPackets('vp8', [vp8Frame()]))],
  rtcp: () => [
    joinPieces([
      receiverReport(5, { loss: 0.1 }),
      nack(5, [1, 3]),
      pictureLoss(5),
      arrivals(5, 0, [1, Number.NaN, 90]),
    ]),
  ],
  h264: () =>
    ['bframes=2:cqm=jvt:colormatrix=bt709', 'intra-refresh=1:keyint=2:slices=2', 'interlaced=1:sar=7/13'].map(
      (params) => joinPieces(h264Frames(params)),
    ),
  jpeg: () => [encode('-frames 1 -f mjpeg')],
  rtsp: () => [Buffer.from(RTSP_SETUP, 'latin1')],
  midi: () => {
    const controls = [
      [2, '903c643e64f00102f0'],
      [2, 'f703f8f7'],
      [4, '643c902000003c9040000000ff02011630060504030000363000000000'],
    ].map(([controlType, hex], offset) => ({ offset, controlType, value: pod('Bytes', Buffer.from(hex, 'hex')) }));
    return [joinPieces([encodePod(pod('Sequence', { unit: 0, controls }))])];
  },
  published: () =>
    Object.entries({
      rgb: Buffer.alloc(45),
      i420: Buffer.alloc(27),
      h264: Buffer.of(0, 0, 1, 9),
      pcm: Buffer.alloc(8),
      opus: Buffer.of(0xff, 2, 0, 0),
    }).map(([format, data]) => Buffer.concat([encodeHeader({ format, width: 5, height: 3, timeUs: 1 }), data])),
  native: () => [
    after(0, joinPieces([Buffer.alloc(20, 0x80), Buffer.alloc(900), Buffer.alloc(900), Buffer.alloc(30)])),
    after(1, joinPieces([Buffer.alloc(20, 0x80), Buffer.alloc(900), Buffer.alloc(30)])),
    after(2, joinPieces([Buffer.of(0), Buffer.of(1, 0, 30, 7), Buffer.of(0)])),
    after(3, joinPieces(h264Frames('bframes=0'))),
    after(4, joinPieces([vp8Frame()])),
  ],
};

const [target, folder] = process.argv.slice(2);
if (!SEEDS[target]) throw new Error(`there is no target ${target}: choose from ${Object.keys(SEEDS).join(', ')}`);
mkdirSync(folder, { recursive: true });
for (const [index, seed] of SEEDS[target]().entries()) writeFileSync(`${folder}/seed-${index}`, seed);
