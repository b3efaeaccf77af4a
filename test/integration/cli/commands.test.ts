import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { version } from '../../../server/base/project.ts';
import { plugIn } from '../../support/camera.ts';
import { readCard } from '../../support/card.ts';
import { BIN, decodeImage, startGateway, useGateway } from '../../support/gateway.ts';
import { closeAfterTest, expectOneLine, run, start } from '../../support/processes.ts';

const world = useGateway();

/** With the gateway's own settings, as on the box. */
const envWith = (more) => ({ ...world.env, PIPEGLASS_LISTEN: new URL(world.gateway.origin).host, ...more });
const pipeglass = (line, options) => run('node', [BIN, ...line.split(' ')], { env: envWith(), ...options });
const json = async (line) => JSON.parse(await pipeglass(`${line} --json`));

test('--version, and --help for a command', async () => {
  expect(await pipeglass('--version')).toBe(`${version}\n`);
  expect(await pipeglass('--help')).toMatch(/serve.*doctor.*token.*sources.*snapshot.*share.*Exit codes/s);
  expect(await pipeglass('token create --help')).toMatch(/--scope.*PIPEGLASS_TOKEN/s);
});

test('sources and snapshot', async () => {
  const { id } = await plugIn(world, { properties: { 'node.description': 'Door\u001b[2J\u009b' } });
  expect(await pipeglass('sources')).toMatch(
    new RegExp(`^ID +KIND.*\n${id} +camera +ready +0 +320x180@30 YUY2 +Door\\\\u001b\\[2J\\\\u009b\n$`),
  );
  expect(await json('sources')).toEqual(await world.gateway.json('/sources'));

  const file = `${world.host.folder}/door.PNG`;
  expect(await json(`snapshot ${id} -o ${file}`)).toEqual({ file, format: 'png', bytes: readFileSync(file).length });
  expect(readCard(await decodeImage(readFileSync(file))).colourError).toBeLessThanOrEqual(3);
  expect(await decodeImage(await pipeglass(`snapshot ${id} --width 160 -o -`, { encoding: 'buffer' }))).toMatchObject({
    format: 'jpeg',
    width: 160,
  });
});

test('token create, list and revoke, and share', async () => {
  const { gateway } = world;
  const { id: source } = await plugIn(world);
  const token = (await pipeglass(`token create door --scope camera,control --source ${source} --expires 2h`)).trim();
  const made = await gateway.json('/me', { token });
  expect(made).toMatchObject({ name: 'door', scopes: ['camera', 'control'], sources: [source] });
  expect(Date.parse(made.expiresAt) - Date.parse(made.createdAt)).toBe(7_200_000);
  expect(await json('token list')).toEqual({ tokens: [made] });
  await expectOneLine(start('node', [BIN, 'token', 'list'], envWith({ PIPEGLASS_TOKEN: token })), /admin/, 4);
  await pipeglass(`token revoke ${made.id}`);
  expect((await gateway.api('/me', { token })).status).toBe(401);

  const [page, secret] = (await pipeglass(`share ${source} --expires 5m`)).trim().split('#');
  expect([page, (await gateway.json('/me', { token: secret })).sources]).toEqual([
    `${gateway.origin}/watch.html`,
    [source],
  ]);
});

test.each([
  ['sorces', {}, /did you mean sources/, 2],
  ['share cam --expires soon', {}, /expected a time such as .*`pipeglass share --help`/, 2],
  ['identity', {}, /unknown command "identity"\. See/, 2],
  ['token create x --scope screen,camra', {}, /: --scope "camra" must be .*allowed values: camera/, 2],
  ['token create x --scope camera --expires 9999w', {}, /: --expires must be <= 315360000 seconds/, 2],
  ['share cam --expires 9999w', {}, /: --expires must be <= 315360000 seconds/, 2],
  ['snapshot cam -o a.gif', {}, /expected one of jpg, png, webp/, 2],
  ['sources --url box:8420', {}, /expected one such as http/, 2],
  ['health --url http://127.0.0.1:8', {}, /no gateway answers at http:\/\/127.0.0.1:8 .*ECONNREFUSED/, 3],
  ['sources', { PIPEGLASS_ADMIN_TOKEN: '' }, /set PIPEGLASS_TOKEN/, 4],
  ['sources --url http://192.0.2.1:8', {}, /a token is needed/, 4],
  ['snapshot none', {}, /no source/, 5],
])('`pipeglass %s` with %j says why, with its exit code', (line, env, pattern, exitCode) =>
  expectOneLine(start('node', [BIN, ...line.split(' ')], envWith(env)), pattern, exitCode),
);

test('https:// to a plain gateway says so', async () => {
  const url = world.gateway.origin.replace('http', 'https');
  await expectOneLine(start('node', [BIN, 'health', '--url', url]), /: it does not speak HTTPS, so try http:\/\/\n/, 3);
});

test("over HTTPS it trusts the gateway's own certificate, and no other", async () => {
  const { env, folder } = world.host;
  const gateway = closeAfterTest(await startGateway(env, ['--tls-self-signed']));
  const config = `${folder}/tls.yaml`;
  writeFileSync(config, `tls-self-signed: true\nlisten: ${new URL(gateway.origin).host}`);
  expect(await pipeglass(`health --config ${config}`, { env })).toBe('ready\n');
  const healthAt = (url) => start('node', [BIN, 'health', '--url', url], env);
  await expectOneLine(healthAt(gateway.origin), /its certificate is not trusted; NODE_EXTRA_CA_CERTS/, 3);
  await expectOneLine(healthAt(gateway.origin.replace('https', 'http')), /if the gateway serves HTTPS, use https/, 3);

  const [cert, key] = ['cert', 'key'].map((name) => `${folder}/${name}.pem`);
  await run('openssl', `req -x509 -newkey ed25519 -nodes -subj /CN=other -out ${cert} -keyout ${key}`.split(' '));
  const other = { ...env, PIPEGLASS_TLS_SELF_SIGNED: 'no', PIPEGLASS_TLS_CERT: cert, PIPEGLASS_TLS_KEY: key };
  await expectOneLine(
    start('node', [BIN, 'health', '--config', config], other),
    /certificate is not the configured one/,
    3,
  );
});
