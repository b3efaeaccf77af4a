import { expect, test } from 'vitest';
import { expectCard, expectText, playsBy, serveSite, useChromium } from '../support/browser.ts';
import { plugIn } from '../support/camera.ts';
import { useGateway } from '../support/gateway.ts';
import { startProvider, startWithIdentity } from '../support/identity.ts';
import { closeAfterTest, until } from '../support/processes.ts';

const world = useGateway();
const newPage = useChromium();

async function openOtherSite(html) {
  const port = await serveSite(html);
  const page = await newPage();
  await page.goto(world.gateway.signInUrl);
  await page.goto(`http://127.0.0.1:${port}`);
  return page;
}

test('a share link opens a bare player, which says when the link is revoked', async () => {
  const { gateway } = world;
  const link = await gateway.post('/shares', { source: (await plugIn(world)).id });
  const page = await newPage();
  const errors = [];
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  await page.goto(link.url);
  await playsBy(page);
  await expectCard(page, '320x180');
  expect(await page.locator('video').boundingBox()).toEqual({ x: 0, y: 0, ...page.viewportSize() });
  expect([errors, await page.context().cookies(), await page.getByRole('link').count()]).toEqual([[], [], 0]);

  await gateway.remove(`/tokens/${link.id}`);
  await expectText(page.getByRole('status'), 'was revoked');
  expect(await page.locator('video').evaluate(({ srcObject }) => srcObject)).toBe(null);
});

test("another site embeds a link, a picture and WHEP with a token, and gets nothing with its visitor's cookie", async () => {
  const { gateway } = world;
  const { id } = await plugIn(world);
  const { url, token } = await gateway.post('/shares', { source: id });
  const api = `${gateway.origin}/api/v1/sources/${id}`;
  const page = await openOtherSite(
    `<iframe src="${url}"></iframe><iframe src="${gateway.origin}"></iframe>
    <img src="${api}/snapshot.jpg?token=${token}"><img src="${api}/snapshot.jpg">`,
  );
  const [, player, dashboard] = page.frames();
  await playsBy(player);
  await expectCard(player, '320x180');
  expect(await dashboard.getByText('Pipeglass').count()).toBe(0);
  expect(await page.evaluate(() => [...document.images].map(({ naturalWidth }) => naturalWidth))).toEqual([320, 0]);

  const offer = (init) =>
    page.evaluate(
      async ([endpoint, { headers, credentials }]) => {
        const connection = new RTCPeerConnection();
        connection.addTransceiver('video', { direction: 'recvonly' });
        const { sdp: body } = await connection.createOffer();
        const request = {
          method: 'POST',
          body,
          credentials,
          headers: { ...headers, 'content-type': 'application/sdp' },
        };
        return fetch(endpoint, request).then((response) => response.headers.get('location'), String);
      },
      [`${api}/whep`, init],
    );
  expect(await offer({ headers: { authorization: `Bearer ${token}` } })).toMatch(/^whep\//);
  expect(await offer({ credentials: 'include' })).toMatch(/Failed to fetch/);
});

test("a player that is given a newer JWT plays on past the old one's end, and its neighbour does not", async () => {
  const provider = closeAfterTest(await startProvider());
  const gateway = await startWithIdentity(world.host, {
    ...provider.settings,
    roles: [{ user: 'alice', scopes: ['camera'] }],
  });
  const { id } = await plugIn({ ...world, gateway });
  const player = `<pipeglass-player src="${gateway.origin}/api/v1/sources/${id}" style="width: 320px"></pipeglass-player>`;
  const page = await newPage();
  await page.goto(
    `http://127.0.0.1:${await serveSite(`<script type="module" src="${gateway.origin}/pipeglass-player.js"></script>`)}`,
  );
  await gateway.snapshot(id);
  const withToken = player.replace('>', ` token="${await provider.sign({ seconds: 6 })}">`);
  await page.evaluate((html) => document.body.insertAdjacentHTML('beforeend', html + html), withToken);
  const [renewed, left] = [0, 1].map((index) => page.locator('pipeglass-player').nth(index));
  await playsBy(renewed);
  const sessionIds = async () => (await gateway.sessionsOf(id)).map((session) => session.id);
  await until('both streams', async () => (await sessionIds()).length === 2);
  const before = await sessionIds();
  await renewed.evaluate(
    (element, jwt) => {
      element.addEventListener('status', ({ detail }) => element.setAttribute('data-changed', detail.state));
      element.setAttribute('token', jwt);
    },
    await provider.sign(),
  );

  await expect.poll(() => left.evaluate(({ status }) => status.state)).toBe('denied');
  await expectCard(renewed, '320x180');
  expect([await renewed.getAttribute('data-changed'), await sessionIds()]).toEqual([null, [expect.toBeOneOf(before)]]);
});

test('on every transport a new token takes the stream over, and a refused one says why', async () => {
  const { gateway } = world;
  const { id } = await plugIn(world, { fps: 10 });
  const [old, fresh, brief] = await Promise.all(
    [{}, {}, { expiresIn: 0.1 }].map((life) => gateway.issue(['camera'], life)),
  );
  const transports = ['webrtc', 'webcodecs', 'mse', 'mjpeg'];
  const page = await openOtherSite('<body>');
  // The properties are set before the script has run, as a framework may do.
  await page.evaluate(
    ([names, properties]) => {
      for (const name of names) {
        const player = Object.assign(document.createElement('pipeglass-player'), properties);
        player.setAttribute('transports', name);
        document.body.appendChild(player).style.width = '200px';
      }
    },
    [transports, { src: `${gateway.origin}/api/v1/sources/${id}`, token: old.token }],
  );
  await page.addScriptTag({ url: `${gateway.origin}/pipeglass-player.js` });
  const players = page.locator('pipeglass-player');
  const states = () => players.evaluateAll((all) => all.map(({ status }) => status.fault ?? status.state));
  const give = (tokens) =>
    players.evaluateAll((all, each) => all.map((player, at) => Reflect.set(player, 'token', each[at])), tokens);
  await expect.poll(states).toEqual(Array(4).fill('playing'));
  const before = await gateway.sessionsOf(id);
  await players.evaluateAll((all) =>
    all.map((player) => player.addEventListener('status', () => player.classList.add('changed'))),
  );

  await give(Array(4).fill(fresh.token));
  await expect
    .poll(() => gateway.sessionsOf(id))
    .toMatchObject(before.map((session) => ({ id: session.id, token: { id: fresh.id } })));
  await gateway.remove(`/tokens/${old.id}`);
  await expectCard(players.first(), '320x180');
  expect([await page.locator('.changed').count(), (await gateway.sessionsOf(id)).length]).toEqual([0, 4]);

  await give([old.token, brief.token, 'x'.repeat(46), fresh.token]);
  await expect.poll(states).toEqual(['revoked', 'expired', 'unknown', 'playing']);
});
