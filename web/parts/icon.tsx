import type { IconNode } from 'lucide';
import { h } from 'preact';

export const Icon = ({ of }: { of: IconNode }) => (
  <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
    {of.map(([name, attributes]) => h(name, attributes))}
  </svg>
);
