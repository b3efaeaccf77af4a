import { Throttle } from '../base/throttle.ts';
import { CODECS, type DecodableName } from '../codecs/table.ts';
import { Depacketizer } from '../rtp/depacketizer.ts';
import { type Layer, LayerChooser, MAX_LAYERS } from '../rtp/layers.ts';
import type { RtpHeader, RtpPacket } from '../rtp/packet.ts';
import type { ReceiveParameters } from '../rtp/parameters.ts';
import type { PlayoutClock } from '../rtp/playout-clock.ts';
import { RtpReceiver } from '../rtp/receiver.ts';
import type { TrackReceiver } from './track-receiver.ts';

const KEYFRAME_SPACING = { firstMs: 300, mostMs: 1000, calmMs: 1000 };
/** A stream that has been silent this long gives its place to a new one, if all places are taken. */
const STALE_MS = 1000;
/** Headers that come without a picture are kept for the next picture, up to this size. */
const MAX_HEADER_BYTES = 64 * 1024;
const NO_BYTES = Buffer.alloc(0);

export interface ReceivedPicture {
  data: Buffer;
  /** Whether a frame that this one may build on is missing. */
  followsLoss: boolean;
  /** When to show it, on the clock of `performance.now()`. */
  playAt: number;
}

export interface VideoReceiverOptions {
  track: ReceiveParameters & { codec: DecodableName; headers?: Buffer | undefined };
  playout: PlayoutClock;
  sendKeyframeRequest(ssrc: number): void;
  onPicture(picture: ReceivedPicture): void;
}

interface VideoLayer extends Layer {
  readonly stream: RtpReceiver;
  readonly rid: string | undefined;
  /** Headers that wait for the next picture. */
  headers: Buffer;
  followsLoss: boolean;
}

const extensionOf = ({ extensions }: RtpHeader, wanted: number | undefined) =>
  extensions.find(({ id }) => id === wanted)?.payload.toString('latin1');

/** Receives a publisher's picture. It joins the packets of each layer into frames, and passes the largest layer's on. */
export class VideoReceiver implements TrackReceiver {
  readonly #options: VideoReceiverOptions;
  readonly #chooser: LayerChooser<VideoLayer>;
  readonly #keyframes = new Throttle(KEYFRAME_SPACING, () => this.#askForKeyframes());
  /** The SSRC of each layer's retransmissions. A sender may name their layer in the first packets only. */
  readonly #repairedBy = new WeakMap<VideoLayer, number>();
  #layers: VideoLayer[] = [];

  constructor(options: VideoReceiverOptions) {
    this.#options = options;
    this.#chooser = new LayerChooser(options.track.simulcast?.layers ?? 1);
  }

  get streams(): RtpReceiver[] {
    return this.#layers.map(({ stream }) => stream);
  }

  add(packet: RtpPacket, now: number): void {
    const { header } = packet;
    if (header.payloadType === this.#options.track.rtxPayloadType) {
      this.#layerRepairedBy(header)?.stream.addResent(packet, now);
      return;
    }
    const layer = this.#layers.find(({ stream }) => stream.ssrc === header.ssrc) ?? this.#addLayer(header, now);
    layer?.stream.add(packet, now);
  }

  requestKeyframe(): void {
    this.#keyframes.request();
  }

  /** Call this when a keyframe has been shown, so that none is requested any more. */
  onKeyframe(): void {
    this.#keyframes.satisfy();
  }

  close(): void {
    this.#keyframes.close();
  }

  #layerRepairedBy(header: RtpHeader): VideoLayer | undefined {
    const { simulcast } = this.#options.track;
    if (!simulcast) return this.#chooser.shown ?? this.#layers.at(-1);
    const rid = extensionOf(header, simulcast.repairedRidId);
    const ssrc = simulcast.repairedSsrcs.get(header.ssrc);
    const layer = this.#layers.findLast((each) =>
      rid === undefined ? each.stream.ssrc === ssrc || this.#repairedBy.get(each) === header.ssrc : each.rid === rid,
    );
    if (layer) this.#repairedBy.set(layer, header.ssrc);
    return layer;
  }

  #addLayer(header: RtpHeader, now: number): VideoLayer | undefined {
    const { track, playout } = this.#options;
    if (this.#layers.length >= MAX_LAYERS) {
      this.#layers = this.#layers.filter(({ stream }) => now - stream.heardAt < STALE_MS);
    }
    if (this.#layers.length >= MAX_LAYERS) return undefined;
    const depacketizer = new Depacketizer(track.codec, {
      onFrame: (data, timestamp) => this.#onFrame(layer, data, timestamp),
      onLoss: () => {
        layer.followsLoss = true;
        if (layer === this.#chooser.shown) this.requestKeyframe();
      },
    });
    const layer: VideoLayer = {
      stream: new RtpReceiver(header.ssrc, track, playout, (packet, lostBefore) =>
        depacketizer.add(packet, lostBefore),
      ),
      rid: extensionOf(header, track.simulcast?.ridId),
      headers: track.headers ?? NO_BYTES,
      followsLoss: true,
      area: 0,
      frameAt: Number.NEGATIVE_INFINITY,
    };
    this.#layers.push(layer);
    return layer;
  }

  #onFrame(layer: VideoLayer, frame: Buffer, timestamp: number): void {
    const { track, playout, onPicture } = this.#options;
    const now = performance.now();
    const data = layer.headers.length > 0 ? Buffer.concat([layer.headers, frame]) : frame;
    // Some senders end a frame after the SPS and the PPS. A decoder would take that for a damaged picture.
    if (!CODECS[track.codec].holdsPicture(frame)) {
      layer.headers = data.length <= MAX_HEADER_BYTES ? data : NO_BYTES;
      return;
    }
    layer.headers = NO_BYTES;
    layer.frameAt = now;
    layer.stream.clock.onArrival(timestamp, now);
    const area = this.#areaStatedIn(data);
    layer.area = area || layer.area;

    // Only a frame that states its size can begin a stream, so the change to another layer waits for one.
    const wanted = this.#chooser.wanted(this.#layers, now);
    if (wanted === layer && area > 0 && layer !== this.#chooser.shown) {
      this.#chooser.shown = layer;
      layer.followsLoss = true;
    }
    if (layer === this.#chooser.shown) {
      const { followsLoss } = layer;
      layer.followsLoss = false;
      onPicture({ data, followsLoss, playAt: playout.playAt(layer.stream.clock, timestamp, now) });
    } else if (wanted === layer || layer.area === 0) this.requestKeyframe();
  }

  #areaStatedIn(frame: Buffer): number {
    try {
      const [size] = CODECS[this.#options.track.codec].sizesIn(frame);
      return size ? size.width * size.height : 0;
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      return 0;
    }
  }

  /** Asks the layer that is to be shown, and any whose size is not known yet. */
  #askForKeyframes(): void {
    const wanted = this.#chooser.wanted(this.#layers, performance.now()) ?? this.#chooser.shown;
    for (const layer of this.#layers) {
      if (layer === wanted || layer.area === 0) this.#options.sendKeyframeRequest(layer.stream.ssrc);
    }
  }
}
