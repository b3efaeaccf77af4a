// The WebSocket by which a program publishes.
import { WebSocket, WebSocketServer } from 'ws';
import { PublishParams } from '../../../shared/publishing.ts';
import { logUnlessRefusal, messageOf } from '../../base/errors.ts';
import type { PublishRequest } from '../../inputs/publishing/publications.ts';
import { MAX_MESSAGE_BYTES } from '../../inputs/websocket/message.ts';
import { SocketSender } from '../../inputs/websocket/socket-sender.ts';
import { CLOSE_CODE, hangUp, keepAlive } from '../../outputs/websocket/connection.ts';
import { problems } from '../middleware/problems.ts';
import type { Routes } from '../types.ts';
import { PUBLISHING_PROBLEMS } from './publications.ts';
import { PublishQuery, publishRequestOf, SENDING } from './publish-request.ts';
import { needsUpgrade } from './upgrade.ts';

/** ws refuses a message that is too large before it has come, but does not say what the limit is. */
class PublisherSocket extends WebSocket {
  override close(code?: number, reason?: string | Buffer): void {
    const isTooLarge = code === CLOSE_CODE.tooLarge && !reason;
    super.close(code, isTooLarge ? `a message is over the limit of ${MAX_MESSAGE_BYTES} bytes` : reason);
  }
}

export const publishSocketRoutes: Routes = async (app, { publications, catalogue, log }) => {
  // The other sockets take only small messages, and that limit is a server's. So publishers have a server of their own.
  const server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: MAX_MESSAGE_BYTES,
    allowSynchronousEvents: false,
    WebSocket: PublisherSocket,
  });

  function start(webSocket: WebSocket, wanted: PublishRequest): void {
    const options = {
      webSocket,
      takesPictures: wanted.isDevice,
      playsOnOutput: wanted.outputId !== undefined,
      hangUp: (cause: string) => hangUp(webSocket, cause),
    };
    publications.open(wanted, (listener) => new SocketSender({ ...options, listener }));
    keepAlive(webSocket);
  }

  app.get(
    '/publish/:name/ws',
    {
      schema: {
        ...SENDING,
        summary: 'WebSocket by which a program becomes a camera and a microphone on the box',
        description: 'Each binary message is a 16-byte header and one frame: a whole picture, h264, pcm or opus.',
        params: PublishParams,
        querystring: PublishQuery,
        response: { ...PUBLISHING_PROBLEMS, ...problems('invalid', 'conflict', 'unavailable') },
      },
      preHandler: async (request, reply) => {
        const wanted = publishRequestOf(request, catalogue);
        publications.assertAdmits(wanted);
        if (!request.ws) return;
        reply.hijack();
        server.handleUpgrade(request.raw, request.socket, Buffer.alloc(0), (webSocket) => {
          try {
            start(webSocket, wanted);
          } catch (error) {
            logUnlessRefusal(log, error);
            // An error is followed by the socket's end, which it is about to get anyway.
            webSocket.on('error', () => {});
            hangUp(webSocket, messageOf(error), CLOSE_CODE.tryAgainLater);
          }
        });
      },
    },
    needsUpgrade,
  );
};
