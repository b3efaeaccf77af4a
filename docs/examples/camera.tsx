// A React 19 component that plays a camera. The app's own server hands out short-lived tokens.
import 'pipeglass-client/player';
import type { Status } from 'pipeglass-client/player';
import { useCallback, useEffect, useState } from 'react';

export function Camera({ src, getToken }: { src: string; getToken(): Promise<string> }) {
  const [token, setToken] = useState<string>();
  const [status, setStatus] = useState<Status>({ state: 'idle' });
  const renew = useCallback(() => void getToken().then(setToken), [getToken]);
  useEffect(renew, [renew]);
  return (
    <figure>
      <pipeglass-player
        src={token && src}
        token={token}
        controls
        style={{ width: 640 }}
        onstatus={({ detail }) => setStatus(detail)}
        ontokenexpiring={renew}
      />
      <figcaption>{status.state === 'denied' ? `denied: ${status.fault}` : status.state}</figcaption>
    </figure>
  );
}
