import { IdParams } from '../../../shared/access.ts';
import { NewScreencast, PortalStatus, Screencast } from '../../../shared/portals.ts';
import { Type } from '../../../shared/typebox.ts';
import { Refusal } from '../../base/errors.ts';
import { soundNamed } from '../../sources/selection.ts';
import { problems } from '../middleware/problems.ts';
import { needs } from '../middleware/security.ts';
import type { Routes } from '../types.ts';

const tags = ['Portals'];
const REFUSALS = problems('unauthenticated', 'forbidden');
const ONE = { 200: Screencast, ...REFUSALS, ...problems('not-found') };
const DONE = { 204: Type.Null({ description: 'Stopped' }), ...REFUSALS, ...problems('not-stored') };
const ANSWERS = 'It answers within a second, with the state waiting if the user has not.';

export const portalRoutes: Routes = async (app, { cameraPortal, screencasts }) => {
  app.addHook('onRequest', async ({ caller }) => {
    if (caller.grant.isNarrowed) throw new Refusal('forbidden', 'a token for certain sources cannot use the portals');
  });
  const seeCameras = needs('camera');
  const manageCameras = needs('camera', 'control');
  const seeScreens = needs('screen');
  const manageScreens = needs('screen', 'control');

  app.get(
    '/portal/camera',
    {
      schema: {
        tags,
        security: seeCameras,
        summary: 'Whether the desktop gives its cameras',
        response: { 200: PortalStatus, ...REFUSALS },
      },
    },
    async () => cameraPortal.status,
  );

  app.post(
    '/portal/camera',
    {
      schema: {
        tags,
        security: manageCameras,
        summary: `Ask the desktop for its cameras. ${ANSWERS}`,
        response: { 200: PortalStatus, ...REFUSALS },
      },
    },
    () => cameraPortal.ask(),
  );

  app.delete(
    '/portal/camera',
    { schema: { tags, security: manageCameras, summary: "Give up the portal's cameras", response: DONE } },
    async (_, reply) => {
      await cameraPortal.release();
      return reply.code(204).send(null);
    },
  );

  app.get(
    '/screencasts',
    {
      schema: {
        tags,
        security: seeScreens,
        summary: 'List the screencasts',
        response: { 200: Type.Object({ screencasts: Type.Array(Screencast) }), ...REFUSALS },
      },
    },
    async () => ({ screencasts: screencasts.list() }),
  );

  app.post(
    '/screencasts',
    {
      preValidation: async (request) => {
        // Every choice has a default, so the body may be left out.
        request.body ??= {};
      },
      schema: {
        tags,
        security: manageScreens,
        summary: `Ask the desktop for a screen. ${ANSWERS}`,
        body: NewScreencast,
        response: { 201: Screencast, ...REFUSALS, ...problems('invalid', 'not-found', 'conflict') },
      },
    },
    async ({ body, sources }, reply) => {
      if (body.audio) soundNamed(sources, body.audio);
      return reply.code(201).send(await screencasts.create(body));
    },
  );

  app.get(
    '/screencasts/:id',
    { schema: { tags, security: seeScreens, summary: 'Get one screencast', params: IdParams, response: ONE } },
    async ({ params }) => screencasts.get(params.id),
  );

  app.post(
    '/screencasts/:id/start',
    {
      schema: {
        tags,
        security: manageScreens,
        summary: 'Ask again, under the same id',
        params: IdParams,
        response: ONE,
      },
    },
    ({ params }) => screencasts.start(params.id),
  );

  app.delete(
    '/screencasts/:id',
    {
      schema: {
        tags,
        security: manageScreens,
        summary: 'Stop a screencast or close its dialog, and forget it',
        params: IdParams,
        response: { ...DONE, ...problems('not-found') },
      },
    },
    async ({ params }, reply) => {
      await screencasts.remove(params.id);
      return reply.code(204).send(null);
    },
  );
};
