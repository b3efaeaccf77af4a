import type { Source } from '../../shared/client/index.ts';
import { hidesParts } from '../../shared/edit-geometry.ts';
import { api } from '../core/api.ts';
import { href } from '../core/route.ts';
import { ConfirmButton } from '../parts/dialog.tsx';

export function ForgetButton({ source }: { source: Source }) {
  async function forget(): Promise<void> {
    await api.sources.forget(source.id);
    location.assign(href('sources'));
  }
  return (
    <ConfirmButton verb="Forget" what={source.name} onConfirm={forget}>
      It leaves the list and the metrics, and its settings are deleted. Its recordings stay.
      {hidesParts(source) && ' If it is plugged in again, it shows its whole picture, with no masks or crop.'}
    </ConfirmButton>
  );
}
