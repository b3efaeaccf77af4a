import { href } from '../core/route.ts';
import { Page } from '../parts/page.tsx';
import { AuditLog } from './audit-log.tsx';
import { DesktopPermissions } from './desktop.tsx';
import { Tokens } from './tokens.tsx';
import { Viewers } from './viewers.tsx';

const TABS = [
  { name: 'viewers', label: 'Viewers', Content: Viewers },
  { name: 'tokens', label: 'Tokens', Content: Tokens },
  { name: 'desktop', label: 'Desktop', Content: DesktopPermissions },
  { name: 'audit', label: 'Audit log', Content: AuditLog },
] as const;

export function AccessPage({ detail }: { detail: string | undefined }) {
  const current = TABS.find(({ name }) => name === detail) ?? TABS[0];
  return (
    <Page title="Access" about="Who is watching, who may, and who did what.">
      <nav class="tabs" aria-label="Access">
        {TABS.map(({ name, label }) => (
          <a key={name} href={href('access', name)} aria-current={name === current.name ? 'page' : undefined}>
            {label}
          </a>
        ))}
      </nav>
      <current.Content />
    </Page>
  );
}
