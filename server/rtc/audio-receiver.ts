import type { RtpPacket } from '../rtp/packet.ts';
import type { RtpParameters } from '../rtp/parameters.ts';
import type { PlayoutClock } from '../rtp/playout-clock.ts';
import { RtpReceiver } from '../rtp/receiver.ts';
import type { TrackReceiver } from './track-receiver.ts';

/** A new SSRC replaces the first once that has been silent this long. Until then it is ignored. */
const SUCCESSION_MS = 1000;

export interface ReceivedSound {
  packet: Buffer;
  /** How many packets are missing right before this one. */
  lostBefore: number;
  /** When to play its first sample, on the clock of `performance.now()`. */
  playAt: number;
}

/** Receives a publisher's sound, in order and with the time at which to play each packet. */
export class AudioReceiver implements TrackReceiver {
  streams: RtpReceiver[] = [];

  readonly #track: RtpParameters;
  readonly #playout: PlayoutClock;
  readonly #onSound: (sound: ReceivedSound) => void;

  constructor(track: RtpParameters, playout: PlayoutClock, onSound: (sound: ReceivedSound) => void) {
    this.#track = track;
    this.#playout = playout;
    this.#onSound = onSound;
  }

  add(packet: RtpPacket, now: number): void {
    const { ssrc, payloadType } = packet.header;
    if (payloadType !== this.#track.payloadType) return;
    const [current] = this.streams;
    if (current?.ssrc === ssrc) current.add(packet, now);
    else if (!current || now - current.heardAt >= SUCCESSION_MS) this.#begin(ssrc).add(packet, now);
  }

  #begin(ssrc: number): RtpReceiver {
    const stream: RtpReceiver = new RtpReceiver(
      ssrc,
      this.#track,
      this.#playout,
      ({ payload, timestamp }, lostBefore) => {
        if (payload.length === 0) return;
        const playAt = this.#playout.playAt(stream.clock, timestamp, performance.now());
        this.#onSound({ packet: payload, lostBefore, playAt });
      },
    );
    this.streams = [stream];
    return stream;
  }
}
