import { type IconNode, X } from 'lucide';
import type { ComponentChildren } from 'preact';
import { capitalised } from '../core/format.ts';
import { Button } from './button.tsx';
import { Icon } from './icon.tsx';

export type Tone = 'plain' | 'good' | 'warning' | 'live';

export const Badge = ({ tone = 'plain', children }: { tone?: Tone; children: ComponentChildren }) => (
  <span class={`badge ${tone}`}>{children}</span>
);

/** Takes the place of an empty list, and says what to do next. */
export const Empty = ({ icon, title, children }: { icon: IconNode; title: string; children: ComponentChildren }) => (
  <div class="empty">
    <Icon of={icon} />
    <strong>{title}</strong>
    <p>{children}</p>
  </div>
);

/** The failure of an action can be dismissed. That of a state stays for as long as it is true. */
export const Failure = ({ of: { error, dismiss } }: { of: { error?: string | null; dismiss?(): void } }) =>
  error ? (
    <p class="failure" role="alert">
      {capitalised(error).replace(/\.?$/, '.')}
      {dismiss && <Button icon={X} tone="quiet" label="Dismiss" onClick={dismiss} />}
    </p>
  ) : null;

export const Loading = () => (
  <p class="loading" role="status">
    Loading…
  </p>
);
