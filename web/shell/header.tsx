import { LogOut, Moon, Sun, SunMoon } from 'lucide';
import { useLayoutEffect } from 'preact/hooks';
import type { Token } from '../../shared/client/index.ts';
import { signOut } from '../core/api.ts';
import { href } from '../core/route.ts';
import { useAction } from '../core/use-action.ts';
import { forgetTabChoices, useStored } from '../core/use-stored.ts';
import logo from '../logo.svg';
import { Button } from '../parts/button.tsx';
import { Icon } from '../parts/icon.tsx';
import { Failure } from '../parts/notices.tsx';
import { usePublishing } from '../publish/publisher.ts';
import { viewsFor } from './views.tsx';

const THEMES = {
  system: { icon: SunMoon, next: 'dark' },
  dark: { icon: Moon, next: 'light' },
  light: { icon: Sun, next: 'system' },
};

function ThemeButton() {
  const [stored, store] = useStored('localStorage', 'theme');
  const theme = stored === 'dark' || stored === 'light' ? stored : 'system';
  const { icon, next } = THEMES[theme];
  useLayoutEffect(() => document.documentElement.setAttribute('data-theme', theme), [theme]);
  return <Button icon={icon} tone="quiet" label={`Theme: ${theme}. Change to ${next}`} onClick={() => store(next)} />;
}

async function leave(): Promise<void> {
  await signOut();
  forgetTabChoices();
  location.reload();
}

export function Header({ token, view }: { token: Token | undefined; view: string }) {
  const { stream } = usePublishing();
  const leaving = useAction();
  return (
    <header>
      <a class="brand" href={href('')}>
        <img src={logo} alt="" width="28" height="28" />
        Pipeglass
      </a>
      {token && (
        <nav aria-label="Views">
          {viewsFor(token).map(({ name, label, icon }) => (
            <a key={name} href={href(name)} aria-current={name === view ? 'page' : undefined}>
              <Icon of={icon} />
              {label}
            </a>
          ))}
        </nav>
      )}
      <div class="row">
        <Failure of={leaving} />
        {stream && (
          <a class="badge live" href={href('publish')}>
            Publishing
          </a>
        )}
        <ThemeButton />
        {token?.signIn && <span class="badge user">{token.name}</span>}
        {token && token.signIn !== 'proxy' && (
          <Button icon={LogOut} tone="quiet" label="Sign out" onClick={() => leaving.run(leave)} />
        )}
      </div>
    </header>
  );
}
