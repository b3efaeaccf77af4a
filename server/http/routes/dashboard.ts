import { join } from 'node:path';
import fastifyStatic from '@fastify/static';
import { projectRoot } from '../../base/project.ts';
import { PUBLIC } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

/** The dashboard's files hold no secret, and must load for the sign-in form to show. */
export const dashboardRoutes: Routes = async (app) => {
  app.addHook('onRoute', (route) => {
    route.schema = { ...route.schema, security: PUBLIC };
  });
  await app.register(fastifyStatic, { root: join(projectRoot, 'dist/web'), wildcard: false });
};
