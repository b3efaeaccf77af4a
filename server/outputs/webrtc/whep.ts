// Plays a source to a viewer over WebRTC. `http/routes/whep.ts` does the signalling.
import type { Logger } from 'pino';
import type { Caller } from '../../access/grant.ts';
import type { Clock } from '../../base/clock.ts';
import { messageOf } from '../../base/errors.ts';
import type { MediaHub } from '../../hub/hub.ts';
import type { Reached } from '../../rtc/ice/addresses.ts';
import { tracksOf } from '../../rtc/sdp/offer.ts';
import type { OpenedPeer, RtcServer } from '../../rtc/server.ts';
import { type Sources, select } from '../../sources/selection.ts';
import { MediaSender, sourceIdsOf } from './media-sender.ts';
import { readViewerOffer, type ViewerChoices } from './viewer-offer.ts';

export interface WhepServices {
  hub: MediaHub;
  rtc: RtcServer;
  clock: Clock;
  log: Logger;
}

export interface WhepRequest extends ViewerChoices {
  by: Caller;
  sourceId: string;
  /** The sources that the viewer may have. */
  sources: Sources;
  /** The id of the sound to play in place of the paired one. */
  audio: string | undefined;
  sdp: string;
  reached: Reached;
}

/** Returns the name under which the connections of a source's viewers are filed. */
export const whepEndpointOf = (sourceId: string): string => `sources/${sourceId}`;

/** Answers a viewer's offer. The captures start now, so that they are ready when ICE and DTLS are. */
export async function openWhep({ hub, rtc, clock, log }: WhepServices, request: WhepRequest): Promise<OpenedPeer> {
  const { by, sources, sourceId, audio, sdp } = request;
  const selection = select(sources, sourceId, audio);
  const offer = readViewerOffer(sdp, selection, request);
  const addresses = await rtc.addressesFor(request.reached);
  const tracks = tracksOf(offer);
  const sourceIds = sourceIdsOf(tracks);
  const follows = audio === undefined && sourceIds[0] === selection.video?.id;
  // WHEP cannot add a track. A viewer that was refused one only for want of a sound gets it by connecting anew.
  const pairing = follows ? { sources, endsForSound: !selection.audio && /^m=audio /m.test(sdp) } : undefined;
  const consumer = hub.openViewer(sourceIds, { by, transport: 'webrtc', pairing });
  try {
    const media = new MediaSender({ consumer, tracks, cname: offer.cname, clock, peer: 'viewer' });
    const opened = rtc.open({ endpoint: whepEndpointOf(sourceId), offer, media }, addresses);
    log.info({ source: sourceId }, 'viewer joined');
    consumer.onClose((cause) => {
      opened.peer.close(cause);
      log.info({ source: sourceId, cause }, 'viewer left');
    });
    return opened;
  } catch (error) {
    consumer.close(messageOf(error));
    throw error;
  }
}
