import type { MediaKind } from '../../codecs/codec.ts';
import { CODEC_NAMES, isDecodable, isWebRtcCodec, type WebRtcCodecName } from '../../codecs/table.ts';
import { type Offer, readOffer } from '../../rtc/sdp/offer.ts';
import { chooseReceivedTrack, type ReceivedTrack } from '../../rtc/sdp/tracks.ts';

/** The codecs that a published camera's worker and a published microphone's worker decode. */
const RECEIVABLE: Record<MediaKind, WebRtcCodecName[]> = {
  video: CODEC_NAMES.filter(isWebRtcCodec).filter(isDecodable),
  audio: ['opus'],
};

/** Reads a publisher's offer and chooses what to take. Throws a Refusal that names what is wrong with the offer. */
export const readPublisherOffer = (sdp: string, kinds: MediaKind[] = ['video', 'audio']): Offer<ReceivedTrack> =>
  readOffer(sdp, {
    verb: 'send',
    kinds,
    codecsFor: (kind) => RECEIVABLE[kind],
    choose: (media, kind) => chooseReceivedTrack(media, RECEIVABLE[kind]),
  });
