import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';

export interface DisclosureProps {
  summary: ComponentChildren;
  /**
   * Keeps the content while it is hidden, as a part of a form needs. Otherwise the content exists only while it shows,
   * so it loads nothing before that.
   */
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
