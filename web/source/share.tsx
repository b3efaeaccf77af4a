import { useState } from 'preact/hooks';
import { encode } from 'uqr';
import type { Share, Source } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';
import { timeText } from '../core/format.ts';
import { href } from '../core/route.ts';
import { Copyable } from '../parts/copyable.tsx';
import { Check, type Fields, Form, LIFETIMES, MaxViewersField, Select, TextField } from '../parts/form.tsx';

function QrCode({ text }: { text: string }) {
  const { data, size } = encode(text, { border: 4 });
  const modules = data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : '')));
  return (
    <svg class="qr-code" viewBox={`0 0 ${size} ${size}`} role="img" aria-label="The link as a QR code">
      <path d={modules.join('')} />
    </svg>
  );
}

/** A form that makes a token for this source alone. */
function ShareForm({ source, onMade }: { source: Source; onMade(share: Share): void }) {
  const submit = async ({ text }: Fields) =>
    onMade(
      await api.tokens.share({
        source: source.id,
        name: text('name'),
        sound: Boolean(text('sound')),
        expiresIn: Number(text('expiresIn')),
        maxViewers: Number(text('maxViewers')) || undefined,
      }),
    );
  return (
    <Form verb="Make a link" onSubmit={submit}>
      <div class="pair">
        <TextField label="For whom" name="name" placeholder="Optional" maxLength={200} />
        <Select label="Expires" name="expiresIn" options={LIFETIMES} />
        <MaxViewersField />
      </div>
      {source.audio && <Check label="With sound" name="sound" />}
    </Form>
  );
}

export const Expiry = ({ share: { expiresAt } }: { share: Pick<Share, 'expiresAt'> }) => (
  <p class="muted">
    It works {expiresAt && `until ${timeText(expiresAt)}, or `}until you{' '}
    <a href={href('access', 'tokens')}>revoke it</a>, and is shown only now.
  </p>
);

export function ShareLink({ source }: { source: Source }) {
  const [share, setShare] = useState<Share>();
  if (!share) {
    return (
      <>
        <p class="muted">Whoever has the link can play {source.name}, and nothing else.</p>
        <ShareForm source={source} onMade={setShare} />
      </>
    );
  }
  return <MadeLink {...share} />;
}

export function MadeLink(share: Pick<Share, 'url' | 'expiresAt'>) {
  return (
    <>
      <QrCode text={share.url} />
      <Copyable label="Link" text={share.url} />
      <Expiry share={share} />
      {/^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(share.url).hostname) && (
        <p class="banner">
          This address works only on this machine. For others, start Pipeglass with <code>--listen 0.0.0.0:8420</code>{' '}
          and open the dashboard by the box's name.
        </p>
      )}
    </>
  );
}
