// Simulcast in a publisher's offer (RFC 8853): several layers of one picture, each in a stream of its own.
import { MAX_LAYERS } from '../../rtp/layers.ts';
import type { Simulcast } from '../../rtp/parameters.ts';
import type { Media } from './description.ts';

const URIS = {
  mid: 'urn:ietf:params:rtp-hdrext:sdes:mid',
  rid: 'urn:ietf:params:rtp-hdrext:sdes:rtp-stream-id',
  repairedRid: 'urn:ietf:params:rtp-hdrext:sdes:repaired-rtp-stream-id',
};

/** Returns the SSRCs of each `a=ssrc-group` with that meaning. */
const groupsIn = ({ text }: Media, meaning: string): number[][] =>
  [...text.matchAll(new RegExp(`^a=ssrc-group:${meaning} ([\\d ]+)$`, 'gm'))].map(([, ssrcs = '']) =>
    ssrcs.trim().split(/ +/).map(Number),
  );

/** Returns how the layers of a section are told apart, or undefined if it has only one. */
export function readSimulcast(media: Media): Simulcast | undefined {
  const idOf = (wanted: string) => media.rtp.headerExtensions.find(({ uri }) => uri === wanted)?.id;
  const ridId = idOf(URIS.rid);
  const listed = ridId ? media.text.match(/^a=simulcast:(?:.* )?send (\S+)/m)?.[1] : undefined;
  // Of a layer's alternatives we take the first. A `~` before a layer says that it is paused.
  const rids = (listed?.split(';') ?? []).flatMap((layer) => layer.match(/^~?([\w-]{1,16})(,|$)/)?.[1] ?? []);
  // Before RIDs, senders listed their layers by SSRC.
  const [ssrcs = []] = groupsIn(media, 'SIM');
  const layers = Math.min(rids.length || ssrcs.length, MAX_LAYERS);
  if (layers < 2) return undefined;
  return {
    layers,
    rids: rids.slice(0, MAX_LAYERS),
    midId: idOf(URIS.mid),
    ridId,
    repairedRidId: idOf(URIS.repairedRid),
    repairedSsrcs: new Map(groupsIn(media, 'FID').map(([ssrc = 0, rtxSsrc = 0]) => [rtxSsrc, ssrc])),
  };
}

/** Returns the lines that accept the layers. Without them a browser sends only its first, which may be the smallest. */
export function simulcastLines(simulcast: Simulcast | undefined): string[] {
  if (!simulcast || simulcast.rids.length === 0) return [];
  const { rids, midId, ridId, repairedRidId } = simulcast;
  const lines = [`a=extmap:${ridId} ${URIS.rid}`];
  if (repairedRidId) lines.push(`a=extmap:${repairedRidId} ${URIS.repairedRid}`);
  if (midId) lines.push(`a=extmap:${midId} ${URIS.mid}`);
  return [...lines, ...rids.map((rid) => `a=rid:${rid} recv`), `a=simulcast:recv ${rids.join(';')}`];
}
