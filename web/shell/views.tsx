import { BookOpen, type IconNode, KeyRound, LayoutDashboard, LayoutGrid, RadioTower, Upload, Workflow } from 'lucide';
import type { ComponentType } from 'preact';
import type { Scope, Token } from '../../shared/client/index.ts';
import { AUDIO_KINDS, VIDEO_KINDS } from '../../shared/kinds.ts';
import { includesScope } from '../../shared/scopes.ts';
import { AccessPage } from '../access/page.tsx';
import { useLive } from '../core/live.ts';
import { GraphPage } from '../graph/page.tsx';
import { MidiPage } from '../midi/page.tsx';
import { PublishPage } from '../publish/page.tsx';
import { ReferencePage } from '../reference/page.tsx';
import { RelaysPage } from '../relays/page.tsx';
import { SourcePage } from '../source/page.tsx';
import { SourcesPage } from '../sources/page.tsx';
import { WallPage } from '../wall/page.tsx';

export interface View {
  /** The view's name in the URL. */
  name: string;
  label: string;
  icon: IconNode;
  /** A token needs any one of these scopes to open the view. */
  scopes?: Scope[];
  Content: ComponentType<{ detail: string | undefined }>;
}

const Sources: View['Content'] = ({ detail }) => {
  const port = useLive().midi?.find(({ id }) => id === detail);
  if (port) return <MidiPage key={detail} port={port} />;
  return detail ? <SourcePage key={detail} id={detail} /> : <SourcesPage />;
};

export const VIEWS: View[] = [
  {
    name: 'sources',
    label: 'Sources',
    icon: LayoutGrid,
    scopes: [...VIDEO_KINDS, ...AUDIO_KINDS, 'midi', 'status'],
    Content: Sources,
  },
  { name: 'wall', label: 'Wall', icon: LayoutDashboard, scopes: [...VIDEO_KINDS], Content: WallPage },
  { name: 'graph', label: 'Graph', icon: Workflow, scopes: ['graph:read'], Content: GraphPage },
  { name: 'access', label: 'Access', icon: KeyRound, scopes: ['admin'], Content: AccessPage },
  { name: 'publish', label: 'Publish', icon: Upload, scopes: ['publish', 'play'], Content: PublishPage },
  { name: 'relays', label: 'Relays', icon: RadioTower, scopes: ['admin'], Content: RelaysPage },
  { name: 'api', label: 'API', icon: BookOpen, Content: ReferencePage },
];

export const viewsFor = (token: Token): View[] =>
  VIEWS.filter(({ scopes }) => scopes?.some((scope) => includesScope(token.scopes, scope)) ?? true);
