import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';

export interface DisclosureProps {
  summary: ComponentChildren;
  /** For a part of a form. Otherwise the content exists only while it shows, so it may load something. */
  keepsContent?: boolean;
  children: ComponentChildren;
}

export function Disclosure({ summary, keepsContent, children }: DisclosureProps) {
  const [isOpen, setOpen] = useState(false);
  return (
    <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>{summary}</summary>
      {(isOpen || keepsContent) && <div class="stack">{children}</div>}
    </details>
  );
}
