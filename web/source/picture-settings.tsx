import { SquareDashed } from 'lucide';
import type { Source, SourceChanges } from '../../shared/client/index.ts';
import { EDIT_LIMITS } from '../../shared/edit-geometry.ts';
import { api } from '../core/api.ts';
import { useLive } from '../core/live.ts';
import { useAction } from '../core/use-action.ts';
import { OrientationButtons } from '../editor/orientation.tsx';
import { Button } from '../parts/button.tsx';
import { type Option, Select, SettingField } from '../parts/form.tsx';
import { Failure } from '../parts/notices.tsx';
import { Panel } from '../parts/page.tsx';
import { isDeclared, Setting } from './declared.tsx';

const RATES = [0.2, 1, 2, 5, 10, 15, 30];

export function PictureSettings({ source, isEditing, onEdit }: { source: Source; isEditing: boolean; onEdit(): void }) {
  const { may } = useLive();
  const action = useAction();
  const { id, overlay, maxFps } = source;
  const change = (changes: SourceChanges) => action.run(() => api.sources.change(id, changes));
  const rates = [...new Set([...RATES, ...(maxFps ? [maxFps] : [])])].toSorted((a, b) => a - b);
  return (
    <Panel title="Picture for every viewer">
      <div class="row">
        <OrientationButtons source={source} change={change} />
        {may('admin') && (
          <Button
            icon={SquareDashed}
            disabled={isEditing || (isDeclared(source, 'masks') && isDeclared(source, 'crop'))}
            onClick={onEdit}
          >
            Mask or crop
          </Button>
        )}
      </div>
      <Setting of={source} name="overlay">
        <SettingField
          label="Text in the picture"
          maxLength={EDIT_LIMITS.overlayCharacters}
          value={overlay?.text ?? ''}
          placeholder="Such as {name} {date} {time}"
          onChange={(text) => change({ overlay: text.trim() ? { text } : null })}
        />
      </Setting>
      <Setting of={source} name="maxFps">
        <Select
          label="Most pictures a second"
          options={[['', 'All'], ...rates.map((rate): Option => [String(rate), String(rate)])]}
          value={String(maxFps ?? '')}
          onChange={(rate) => change({ maxFps: Number(rate) || null })}
        />
      </Setting>
      <Failure of={action} />
    </Panel>
  );
}
