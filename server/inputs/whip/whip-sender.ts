import { isDecodable, mediaKindOf } from '../../codecs/table.ts';
import { MediaReceiver } from '../../rtc/media-receiver.ts';
import { type Offer, tracksOf } from '../../rtc/sdp/offer.ts';
import type { ReceivedTrack } from '../../rtc/sdp/tracks.ts';
import type { OpenedPeer, RtcServer } from '../../rtc/server.ts';
import type { Sender, SenderListener } from '../publishing/sender.ts';

/** Returns the name under which a publisher's connections are filed. */
export const endpointOf = (name: string): string => `publish/${name}`;

interface WhipRequest {
  name: string;
  offer: Offer<ReceivedTrack>;
  addresses: string[];
}

/** Answers a publisher's offer. The sender owns the connection. */
export function openWhipSender(
  rtc: RtcServer,
  { name, offer, addresses }: WhipRequest,
  listener: SenderListener,
): Sender & OpenedPeer {
  const tracks = tracksOf(offer);
  const codecs = tracks.map(({ codec }) => codec);
  const codec = codecs.find(isDecodable);
  const media = new MediaReceiver(tracks, {
    onPicture: (picture) => codec && listener.onCodedPicture({ ...picture, codec }),
    onSound: (sound) => listener.onSound({ ...sound, format: 'opus' }),
  });
  const opened = rtc.open({ endpoint: endpointOf(name), offer, media }, addresses);
  const requestKeyframe = () => media.video?.requestKeyframe();
  return {
    ...opened,
    id: opened.peer.id,
    kinds: codecs.map(mediaKindOf),
    closed: opened.peer.closed,
    get heardAt() {
      return media.heardAt;
    },
    get stats() {
      return { ...media.received, loss: media.loss };
    },
    requestKeyframe,
    onKeyframe: () => media.video?.onKeyframe(),
    // A browser that shares a still screen answers this with its picture.
    askIfThere: requestKeyframe,
    close: (cause) => opened.peer.close(cause),
  };
}
