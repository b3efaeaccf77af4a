import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { allowFaults } from '../support/fault-watch.ts';
import { ADMIN, BIN, launchGateway, startGateway } from '../support/gateway.ts';
import { refusal } from '../support/graph.ts';
import { createHost } from '../support/pipewire.ts';
import { closeAfterTest, expectOneLine, run, start, until } from '../support/processes.ts';

const NO_DAEMON = ['--pipewire', 'host'];

function newMachine() {
  const { env, folder } = closeAfterTest(createHost());
  return {
    env,
    state: `${folder}/state/pipeglass`,
    start: async () => closeAfterTest(await startGateway(env, NO_DAEMON)),
  };
}

const statusesOf = (gateway, tokens) =>
  Promise.all(tokens.map(async ({ token }) => (await gateway.api('/me', { token })).status));

test('the first admin token outlasts restarts; later sign-in tokens last one run', async () => {
  const machine = newMachine();
  const tokens = [];
  for (const expected of [[200], [200, 200], [200, 401, 200]]) {
    const gateway = await machine.start();
    tokens.push({ token: gateway.signInToken });
    expect(await statusesOf(gateway, tokens)).toEqual(expected);
    await gateway.program.close('SIGKILL');
  }
});

test.each([
  ['another token', () => ADMIN, 401],
  ['that same token', (first) => first, 200],
])(
  'after a start with %s in the environment, only the token that was not replaced works',
  async (_, configuredFor, status) => {
    const machine = newMachine();
    const first = await machine.start();
    await first.close();
    const configured = configuredFor(first.signInToken);
    const second = await startGateway({ ...machine.env, PIPEGLASS_ADMIN_TOKEN: configured }, NO_DAEMON);
    await second.program.close('SIGKILL');
    const third = await machine.start();
    const tokens = [first.signInToken, configured, third.signInToken].map((token) => ({ token }));
    expect(await statusesOf(third, tokens)).toEqual([status, status, 200]);
  },
);

test('the state is private, has versions, and holds no secret', async () => {
  const machine = newMachine();
  const gateway = await machine.start();
  const { id, token } = await gateway.issue(['camera']);
  const names = readdirSync(machine.state, { recursive: true }).sort();
  expect(names).toEqual(['admin.json', 'audit.jsonl', 'tokens', `tokens/${id}.json`]);
  for (const path of [machine.state, ...names.map((name) => `${machine.state}/${name}`)]) {
    const stat = statSync(path);
    expect(stat.mode & 0o777).toBe(stat.isDirectory() ? 0o700 : 0o600);
    if (stat.isDirectory()) continue;
    expect(readFileSync(path, 'utf8')).toMatch(path.endsWith('audit.jsonl') ? /^{"version":2}/ : /"version": ?1/);
    for (const secret of [token, gateway.signInToken]) expect(readFileSync(path, 'utf8')).not.toContain(secret);
  }
  expect(JSON.stringify(await gateway.json('/tokens'))).not.toMatch(/pg_|sha256/);
});

test('after kill -9 in the middle of changes, every acknowledged one holds', async () => {
  const machine = newMachine();
  const [kept, revoked] = [[], []];
  for (const changes of [0, 3, 11, 24]) {
    const gateway = await machine.start();
    const listed = (await gateway.json('/tokens')).tokens.map(({ id }) => id);
    expect(await statusesOf(gateway, kept)).not.toContain(401);
    expect(revoked.filter(({ id }) => listed.includes(id))).toEqual([]);
    expect(await statusesOf(gateway, revoked)).not.toContain(200);
    const audit = JSON.stringify(await gateway.json('/audit?type=revocation'));
    for (const { id } of revoked) expect(audit).toContain(id);

    const goal = kept.length + changes;
    const churn = async () => {
      for (;;) {
        const doomed = await gateway.issue(['camera']);
        kept.push(await gateway.issue(['camera']));
        if (kept.length > goal) void gateway.program.close('SIGKILL');
        await gateway.remove(`/tokens/${doomed.id}`);
        revoked.push(doomed);
      }
    };
    await Promise.allSettled([churn(), churn(), churn()]);
    await gateway.program.exited;
  }
  expect(revoked.length).toBeGreaterThan(20);
});

test('when no byte can be written, a grant is refused and a revocation holds', async () => {
  const machine = newMachine();
  allowFaults(/cannot write the audit log/);
  const first = await machine.start();
  const tokens = [await first.issue(['camera']), await first.issue(['camera'])];
  // Unlike a full file system, this takes no privilege.
  await run('prlimit', ['--pid', first.program.pid, '--fsize=0']);
  expect(await refusal(first, 'POST', '/tokens', { name: 'x', scopes: ['camera'] })).toMatch(
    /^507 cannot use the state folder/,
  );
  await first.remove(`/tokens/${tokens[0].id}`);
  expect((await first.json('/audit?limit=1')).entries[0].type).toBe('revocation');
  await first.program.close('SIGKILL');

  expect(await statusesOf(await machine.start(), tokens)).toEqual([401, 200]);
  expect(readdirSync(`${machine.state}/tokens`)).toEqual([`${tokens[1].id}.json`]);
});

test('a token that expired while the gateway was off is refused and removed', async () => {
  const machine = newMachine();
  const first = await machine.start();
  const issued = await first.issue(['camera'], { expiresIn: 0.5 });
  await first.program.close('SIGKILL');
  await until('its end', () => Date.now() > Date.parse(issued.expiresAt));
  expect(await statusesOf(await machine.start(), [issued])).toEqual([401]);
  await expect.poll(() => readdirSync(`${machine.state}/tokens`)).toEqual([]);
});

test.each([
  ['admin.json', '{"version": 1, "tok', 'is damaged: restore it, or delete it'],
  ['admin.json', '{"version": 2}', 'was written by a newer Pipeglass'],
  ['tokens/a1.json', '{"version": 1, "id": "a1", "scopes": "admin"}', 'is damaged: restore it, or delete it to revoke'],
  ['tokens/a1.json', '{"version": 99}', 'was written by a newer Pipeglass'],
  ['screencasts/screen-1.json', '', 'is damaged'],
  ['camera-portal.json', 'null', 'is damaged'],
  ['audit.jsonl', '{"version":1}\n{"id":\n', 'is damaged'],
])('%s with %j stops the start, and is left as it is', async (name, content, message) => {
  const { env, state } = newMachine();
  const path = `${state}/${name}`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  await expectOneLine(launchGateway(env, NO_DAEMON), `${name} ${message}`);
  expect(readFileSync(path, 'utf8')).toBe(content);
});

test('a second gateway on one state folder is refused', async () => {
  const machine = newMachine();
  await machine.start();
  await expectOneLine(launchGateway(machine.env), /another Pipeglass is using .*--state-dir/);
});

test('`token reset-admin` replaces the admin token under a running gateway, and keeps the others', async () => {
  const machine = newMachine();
  const reset = (env = machine.env) => start('node', [BIN, 'token', 'reset-admin'], env);
  await expectOneLine(reset(), /there is no .*--state-dir/);
  const gateway = await machine.start();
  const [other, events] = [await gateway.issue(['camera']), await gateway.socket('/events')];
  const command = reset();
  expect(await command.exited).toBe(0);
  expect(await events.ended).toBe('1008 the token was replaced');

  const tokens = [{ token: gateway.signInToken }, { token: command.stdout.trim() }, other];
  expect(await statusesOf(gateway, tokens)).toEqual([401, 200, 200]);
  await gateway.close();
  expect(await statusesOf(await machine.start(), tokens)).toEqual([401, 200, 200]);
  await expectOneLine(reset({ ...machine.env, PIPEGLASS_ADMIN_TOKEN: 'x'.repeat(16) }), /change it there/);
});
