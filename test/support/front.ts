import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { closeAfterTest } from './processes.ts';

/** An HTTP server in the place of a WHIP endpoint. `answer(request)` gives [status, headers, body]. */
export async function startFront(answer) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    requests.push({ method, url, authorization: headers.authorization, body: await text(request) });
    const [status, answerHeaders, body] = await answer(requests.at(-1));
    response.writeHead(status, answerHeaders).end(body);
  }).listen(0, '127.0.0.1');
  await once(closeAfterTest(server), 'listening');
  return { requests, url: `http://127.0.0.1:${server.address().port}/whip` };
}
