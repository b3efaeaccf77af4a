import type { MaskedTwin, SourceChanges } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';
import { useLive } from '../core/live.ts';
import { useAction } from '../core/use-action.ts';
import { Button } from '../parts/button.tsx';
import { Failure } from '../parts/notices.tsx';

/** Lets an admin decide on a camera that may be a masked one in another port. */
export function MaskedTwinNotice({ id, twin }: { id: string; twin: MaskedTwin }) {
  const { nameOf } = useLive();
  const action = useAction();
  const decide = (changes: SourceChanges) => action.run(() => api.sources.change(id, changes));
  return (
    <div class="banner stack">
      <p>
        This camera shows nothing, because it may be {nameOf(twin.id)} in another port. That one has masks or a crop,
        and is away.
      </p>
      <div class="row">
        <Button tone="primary" onClick={() => decide({ masks: twin.masks, crop: twin.crop })}>
          Take its masks and crop over
        </Button>
        <Button onClick={() => decide({ masks: null })}>Show the whole picture</Button>
      </div>
      <Failure of={action} />
    </div>
  );
}
