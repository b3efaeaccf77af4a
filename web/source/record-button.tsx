import { Circle, Square } from 'lucide';
import { useEffect, useState } from 'preact/hooks';
import type { Source } from '../../shared/client/index.ts';
import { api } from '../core/api.ts';
import { saveFile } from '../core/save-file.ts';
import type { Action } from '../core/use-action.ts';
import { Button } from '../parts/button.tsx';
import { logCause } from '../player/log-cause.ts';

const MAX_BYTES = 2e9;
/**
 * Chunks are gathered into blobs of this many. Browsers move blobs to disk when memory is short, which they cannot do
 * with arrays.
 */
const CHUNKS_PER_BLOB = 256;

/** Saves the gateway's own MP4, with no second encoding. However the stream ends, what has come so far is saved. */
async function record(id: string, signal: AbortSignal, onBytes: (total: number) => void): Promise<void> {
  const blobs: Blob[] = [];
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let total = 0;
  try {
    const reader = (await api.request(api.sources.url(id, 'stream.mp4'), { signal })).body?.getReader();
    while (total < MAX_BYTES) {
      const chunk = (await reader?.read().catch(logCause('the stream broke off')))?.value;
      if (!chunk) throw new Error('the stream ended, and the recording with it');
      if (chunks.push(chunk) === CHUNKS_PER_BLOB) blobs.push(new Blob(chunks.splice(0)));
      total += chunk.length;
      onBytes(total);
    }
    throw new Error('the recording has reached 2 GB and was saved');
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    if (total > 0) saveFile(new Blob([...blobs, ...chunks], { type: 'video/mp4' }), id, 'mp4');
  }
}

export function RecordButton({ source: { id, online }, run }: { source: Source; run: Action['run'] }) {
  const [isRecording, setRecording] = useState(false);
  const [size, setSize] = useState('0.0');
  useEffect(() => {
    if (!isRecording) return undefined;
    const stop = new AbortController();
    const { signal } = stop;
    addEventListener('beforeunload', (event) => event.preventDefault(), { signal });
    setSize('0.0');
    void run(() => record(id, signal, (total) => setSize((total / 1e6).toFixed(1)))).then(
      () => signal.aborted || setRecording(false),
    );
    return () => stop.abort();
  }, [id, isRecording]);
  return isRecording ? (
    <Button icon={Square} tone="danger" onClick={() => setRecording(false)}>
      Stop and save {size} MB
    </Button>
  ) : (
    <Button icon={Circle} disabled={!online} onClick={() => setRecording(true)}>
      Record
    </Button>
  );
}
