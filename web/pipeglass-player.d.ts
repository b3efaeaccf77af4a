// The types of `pipeglass/player`. The build ships this file beside the script, with api.ts.
import type { PipeglassPlayer, PlayerAttributes, PlayerEventMap } from './player/api.ts';

export type * from './player/api.ts';

/** React 19 and Preact take a custom event's listener under its own name, in lower case. */
interface PlayerProps extends PlayerAttributes {
  ref?: { current: PipeglassPlayer | null } | ((element: PipeglassPlayer | null) => void) | null | undefined;
  onstatus?: ((event: PlayerEventMap['status']) => void) | undefined;
  ontokenexpiring?: ((event: PlayerEventMap['tokenexpiring']) => void) | undefined;
}

/** The library's own props are taken from its `div`, so that these types need no library to be installed. */
type PropsIn<Elements> = PlayerProps & (Elements extends { div: infer Props } ? Omit<Props, 'ref'> : unknown);

declare module 'react' {
  namespace JSX {
    interface IntrinsicElements {
      'pipeglass-player': PropsIn<IntrinsicElements>;
    }
  }
}

declare module 'preact' {
  namespace JSX {
    interface IntrinsicElements {
      'pipeglass-player': PropsIn<IntrinsicElements>;
    }
  }
}
