import type { Logger } from 'pino';
import { workerFile } from '../../base/thread.ts';
import type { DemoSettings } from '../../engine/demo/worker.ts';
import type { PipeWireClient } from '../../pipewire/client.ts';
import { NodeThread } from '../node-thread.ts';

/** The tone has a thread of its own. On a busy box it would have a hole whenever it waited for a picture to be drawn. */
export function startDemo(client: PipeWireClient, log: Logger): { close(): Promise<unknown> } {
  const threads = (['tone', 'camera'] as const).map(
    (source) =>
      new NodeThread<DemoSettings>(client, workerFile('demo'), (socket) => ({ socket, source }), {
        onFailure: ({ message }) => log.warn({ source, cause: message }, 'a demo source stopped'),
      }),
  );
  return { close: () => Promise.all(threads.map((thread) => thread.close())) };
}
