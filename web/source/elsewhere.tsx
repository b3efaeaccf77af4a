import { useState } from 'preact/hooks';
import type { Share, Source } from '../../shared/client/index.ts';
import { isAudio } from '../../shared/kinds.ts';
import { api, root } from '../core/api.ts';
import { shellQuoted } from '../core/format.ts';
import { useLive } from '../core/live.ts';
import { Copyable } from '../parts/copyable.tsx';
import { Disclosure } from '../parts/disclosure.tsx';
import { Expiry, ShareForm } from './share.tsx';

export function Elsewhere({ source }: { source: Source }) {
  const { may } = useLive();
  const [share, setShare] = useState<Share>();
  const { id, kind } = source;
  const token = share?.token ?? 'TOKEN';
  const url = (route: string) => api.sources.url(id, route, { token }).href;
  const file = isAudio(kind) ? 'stream.mp4' : 'snapshot.jpg';
  const embed = `<script src="${root}pipeglass-player.js"></script>\n<pipeglass-player src="${api.sources.url(id)}" token="${token}" controls></pipeglass-player>`;
  return (
    <>
      {share ? (
        <Expiry share={share} />
      ) : (
        <p class="muted">
          Put a token in place of <code>TOKEN</code>.
        </p>
      )}
      {may('admin') && !share && (
        <Disclosure summary="Fill in a new token for this source alone">
          <ShareForm source={source} verb="Make a token" onMade={setShare} />
        </Disclosure>
      )}
      <Copyable label="WHEP" text={url('whep')} />
      <Copyable label="ffplay" text={`ffplay -probesize 32 ${shellQuoted(url('stream.mp4'))}`} />
      <Copyable label="curl" text={`curl -o ${file} ${shellQuoted(url(file))}`} />
      <Copyable label="Embed in a page" text={embed} />
    </>
  );
}
