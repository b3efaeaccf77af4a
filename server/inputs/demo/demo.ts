import type { Logger } from 'pino';
import { workerFile } from '../../base/thread.ts';
import type { PipeWireClient } from '../../pipewire/client.ts';
import { NodeThread } from '../node-thread.ts';

export const startDemo = (client: PipeWireClient, log: Logger): { close(): Promise<void> } =>
  new NodeThread(client, workerFile('demo'), (socket) => socket, {
    onFailure: ({ message }) => log.warn({ cause: message }, 'the demo sources stopped'),
  });
