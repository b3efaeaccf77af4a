import { expect, test } from 'vitest';
import { plugIn } from '../../support/camera.ts';
import { useGateway } from '../../support/gateway.ts';
import { closeAfterTest, start } from '../../support/processes.ts';

const world = useGateway();
const HOSTILE = 'a"} 1\r\nx-evil: 1\u001b[2J\u009b2J\u202e';

test("a node's name reaches no header and no metric", async () => {
  const { gateway } = world;
  const { id } = await plugIn(world, { properties: { 'node.description': HOSTILE } });
  expect([id, (await gateway.source(id)).name]).toEqual([expect.stringMatching(/^[\w-]+$/), HOSTILE]);
  expect((await gateway.ok(`/sources/${id}/snapshot.jpg`)).headers.has('x-evil')).toBe(false);
  const metrics = await fetch(`${gateway.origin}/metrics`, {
    headers: { authorization: `Bearer ${gateway.signInToken}` },
  });
  const samples = (await metrics.text()).split('\n').filter((line) => line && !line.startsWith('#'));
  expect(samples).toContain(`pipeglass_source_online{source="${id}",kind="camera"} 1`);
  for (const sample of samples) expect(sample).toMatch(/^pipeglass_\w+({[\w=",.-]+})? [\d.e-]+$/);
});

test.each([
  ['JSON', ['node']],
  ['a terminal', ['python3', '-c', 'import pty, sys; pty.spawn(sys.argv[1:])', 'node']],
])('hostile text stays on its line in the log for %s', async (_, [command, ...args]) => {
  const script = `const log = await (await import('./dist/server/cli/logger.js')).createLogger('info');
    log.warn({ cause: process.env.TEXT }, process.env.TEXT)`;
  const env = { ...process.env, TEXT: HOSTILE, NO_COLOR: '1', FORCE_COLOR: undefined };
  const program = closeAfterTest(start(command, [...args, '--input-type=module', '-e', script], env));
  await program.exited;
  const output = (program.stdout + program.stderr).trimEnd();
  expect(output.match(/x-evil: 1\\+u001b\[2J\\+u009b2J\\+u202e/g)).toHaveLength(2);
  expect(output).not.toMatch(/[\p{Control}\p{Bidi_Control}]/u);
});
