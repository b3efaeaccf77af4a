// What a viewer gets for its WHEP offer.

import { isAudioCodec, isVideoCodec, type WebRtcCodecName } from '../../codecs/table.ts';
import { canEncodeFullChroma } from '../../engine/video/encoders/candidates.ts';
import { type Offer, readOffer, tracksOf } from '../../rtc/sdp/offer.ts';
import { chooseSentTrack, type SentTrack, sendableCodecs } from '../../rtc/sdp/tracks.ts';
import type { Selection } from '../../sources/selection.ts';

export interface ViewerChoices {
  /** `low` asks the browser not to buffer the picture. */
  latency?: 'low' | 'smooth' | undefined;
  /** The index of the best rendition on the ladder that the viewer wants. */
  rendition?: number | undefined;
  /** The codec for the picture. A viewer that does not offer it gets the usual one. */
  codec?: WebRtcCodecName | undefined;
  /** `444` asks for colours at full resolution. A viewer that cannot decode that gets the usual picture. */
  chroma?: '420' | '444' | undefined;
}

/** werift's SDP parser drops this line, so it is looked for in the text. */
const WANTS_ECHO = /^a=rtcp-xr:.*\brcvr-rtt=all/m;

/** Reads a viewer's offer and chooses what to send. Throws a Refusal that names what is wrong with the offer. */
export function readViewerOffer(sdp: string, selection: Selection, choices: ViewerChoices = {}): Offer<SentTrack> {
  const fullChromaCodecs =
    choices.chroma === '444'
      ? sendableCodecs('video').filter((codec) => isVideoCodec(codec) && canEncodeFullChroma(codec))
      : [];
  const offer = readOffer(sdp, {
    verb: 'receive',
    kinds: (['video', 'audio'] as const).filter((kind) => selection[kind]),
    codecsFor: sendableCodecs,
    choose: (media, kind) =>
      selection[kind] &&
      chooseSentTrack(media, selection[kind], { index: choices.rendition, codec: choices.codec, fullChromaCodecs }),
  });
  const tracks = tracksOf(offer);
  // Browsers always buffer sound. A picture that is shown at once would run a little ahead of it.
  const latency = choices.latency ?? (tracks.length > 1 ? 'smooth' : 'low');
  for (const track of tracks.filter(({ codec }) => !isAudioCodec(codec))) {
    track.isLowLatency = latency === 'low';
    track.echoesTime = WANTS_ECHO.test(sdp);
  }
  return offer;
}
