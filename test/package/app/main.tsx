// A user's app, with the documented component. Each expected error shows that a type is not `any`.
import { Pipeglass, type Source } from 'pipeglass-client';
import type { PipeglassPlayer } from 'pipeglass-client/player';
import { createRef, StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { Camera } from './camera.tsx';

const src = new URLSearchParams(location.search).get('src') ?? '';
const getToken = async () => (await fetch('/token')).text();
createRoot(document.body.appendChild(document.createElement('div'))).render(
  <StrictMode>
    <Camera src={src} getToken={getToken} />
  </StrictMode>,
);

export async function typesOnly(box = new Pipeglass({ url: '' })): Promise<unknown[]> {
  const player = document.createElement('pipeglass-player');
  player.token = 'secret';
  player.addEventListener('status', ({ detail }) => detail.state === 'denied' && detail.fault === 'revoked');
  // @ts-expect-error
  player.addEventListener('tokenexpiring', ({ detail }) => detail.state);
  const sources: Source[] = await box.sources.list({ signal: AbortSignal.timeout(1000) });
  // @ts-expect-error
  sources[0]?.online.length;
  return [
    URL.createObjectURL(await box.sources.snapshot('id')),
    <pipeglass-player key="a" ref={createRef<PipeglassPlayer>()} className="wide" rendition={2} />,
    // @ts-expect-error
    <pipeglass-player key="b" chroma="422" />,
  ];
}
