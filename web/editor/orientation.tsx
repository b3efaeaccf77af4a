import { FlipHorizontal2, RotateCw } from 'lucide';
import type { Source, SourceChanges } from '../../shared/client/index.ts';
import { isSideways } from '../../shared/edit-geometry.ts';
import { Button } from '../parts/button.tsx';
import { isDeclared } from '../source/declared.tsx';

const turnedBy = ({ rotate }: Source, degrees: number) => (((rotate ?? 0) + degrees) % 360 || null) as Source['rotate'];

/** Mirrors the picture as it is seen, left for right. The gateway flips before it rotates. */
function mirrored(source: Source): SourceChanges {
  const flip = isSideways(source) ? 'vertical' : 'horizontal';
  if (!source.flip) return { flip };
  // Both flips together are a half turn.
  return source.flip === flip ? { flip: null } : { flip: null, rotate: turnedBy(source, 180) };
}

export const OrientationButtons = ({ source, change }: { source: Source; change(changes: SourceChanges): void }) => (
  <>
    <Button
      icon={RotateCw}
      disabled={isDeclared(source, 'rotate')}
      onClick={() => change({ rotate: turnedBy(source, 90) })}
    >
      Turn
    </Button>
    <Button
      icon={FlipHorizontal2}
      disabled={isDeclared(source, 'flip')}
      pressed={source.flip !== null}
      onClick={() => change(mirrored(source))}
    >
      Flip
    </Button>
  </>
);
