// Sends this browser's camera and microphone to the box. Publishing outlives its view, so that the user can open other
// pages.

import { useEffect, useState } from 'preact/hooks';
import { api, unlessGone } from '../core/api.ts';
import { logCause } from '../player/log-cause.ts';
import { sendOverWhip } from './whip.ts';

const RETRY_MS = 2000;
const DEVICE_ERRORS: Record<string, string> = {
  NotAllowedError: "the browser was not allowed to use the device: allow it in this site's settings",
  NotFoundError: 'this machine has no such device: choose None for what it lacks',
  NotReadableError: 'the device cannot be opened: close the program that is using it',
};

export interface Publishing {
  name?: string;
  /** The captured media. It is set while publishing. */
  stream?: MediaStream;
  /** Why publishing stopped by itself. */
  error?: string;
}

let current: Publishing = {};
let connected: AbortController | undefined;
/** The id of our newest WHIP session. The name alone may be somebody else's by now. */
let session: string | undefined;
const listeners = new Set<(publishing: Publishing) => void>();

function set(next: Publishing): void {
  connected?.abort();
  for (const track of current.stream?.getTracks() ?? []) track.stop();
  current = next;
  for (const listener of listeners) listener(next);
}

async function connect(name: string, stream: MediaStream): Promise<void> {
  connected?.abort();
  connected = new AbortController();
  const { signal } = connected;
  const connection = new RTCPeerConnection({ bundlePolicy: 'max-bundle' });
  function retry(): void {
    if (current.stream !== stream) return;
    connect(name, stream).catch((cause) => {
      logCause('publishing did not resume')(cause);
      setTimeout(retry, RETRY_MS);
    });
  }
  connection.addEventListener('connectionstatechange', () => connection.connectionState === 'failed' && retry(), {
    signal,
  });

  // The camera's size is stated, because a browser starts with a small picture and grows it.
  const { width, height } = stream.getVideoTracks()[0]?.getSettings() ?? {};
  const url = api.publications.whipUrl(name, { size: width && height ? `${width}x${height}` : undefined });
  const opened = await sendOverWhip(connection, stream, {
    url,
    signal,
    onEnded: (cause) => signal.aborted || set({ error: `publishing has stopped: ${cause}` }),
  });
  session = opened ?? session;
}

export const openDevices = (devices: MediaStreamConstraints): Promise<MediaStream> =>
  navigator.mediaDevices.getUserMedia(devices).catch((cause: Error) => {
    throw new Error(DEVICE_ERRORS[cause.name] ?? cause.message, { cause });
  });

export async function startPublishing(name: string, devices: MediaStreamConstraints): Promise<void> {
  const stream = await openDevices(devices);
  set({ name, stream });
  for (const track of stream.getTracks())
    track.addEventListener('ended', () => set({ error: `publishing has stopped: ${track.label} is gone` }));
  await connect(name, stream).catch(({ message }: Error) => current.stream === stream && set({ error: message }));
}

export async function stopPublishing(): Promise<void> {
  const { name } = current;
  set({});
  // If this fails, the gateway removes the camera by itself in a few seconds.
  if (name && session)
    await api.publications.end(name, session).catch(unlessGone).catch(logCause('the publication was not ended'));
}

export function usePublishing(): Publishing {
  const [publishing, setPublishing] = useState(current);
  useEffect(() => {
    setPublishing(current);
    listeners.add(setPublishing);
    return () => listeners.delete(setPublishing);
  }, []);
  return publishing;
}
