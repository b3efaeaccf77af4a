import { Profile } from '../../../shared/profiler.ts';
import { profile } from '../../graph/profiler.ts';
import { problems } from '../middleware/problems.ts';
import type { Routes } from '../types.ts';
import { GRAPH_READ, READ_PROBLEMS } from './graph-schema.ts';

export const profilerRoutes: Routes = async (app, { pipewire }) => {
  app.get(
    '/profiler',
    {
      schema: {
        ...GRAPH_READ,
        summary: 'Measure load and xruns for about a second, as pw-top does',
        response: { 200: Profile, ...READ_PROBLEMS, ...problems('daemon-failed') },
      },
    },
    async () => profile((await pipewire.current()).graph),
  );
};
