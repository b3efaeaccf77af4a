// Settings that the config file declares cannot be changed here.
import type { ComponentChildren } from 'preact';
import type { Source, SourceChanges } from '../../shared/client/index.ts';

type Key = keyof SourceChanges;

export const isDeclared = ({ declared }: Source, key: Key): boolean => declared?.includes(key) ?? false;

/** Shows controls, and disables them if their setting is declared. */
export const Setting = ({ of, name, children }: { of: Source; name: Key; children: ComponentChildren }) => (
  <fieldset class="setting" disabled={isDeclared(of, name)}>
    {children}
  </fieldset>
);

export function DeclaredNote({ source: { declared } }: { source: Source }) {
  if (!declared) return null;
  const settings = declared.length > 0 ? ` These settings are changed only there: ${declared.join(', ')}.` : '';
  return <p class="muted">The config file names this source.{settings}</p>;
}
