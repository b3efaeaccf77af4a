// The shipped scrape configuration and alert rules, in a real Prometheus.
import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { plugIn } from '../support/camera.ts';
import { change } from '../support/edits.ts';
import { useGateway, useRestarts } from '../support/gateway.ts';
import { closeAfterTest, run, untilItWorks } from '../support/processes.ts';

const world = useGateway();
const ADDRESS = '127.0.0.1:9099';

const ask = async (route) => (await (await fetch(`http://${ADDRESS}/api/v1/${route}`)).json()).data;

test("a camera that is dead at a restart keeps its alert, and every rule's series exists", async () => {
  const { host } = world;
  const restart = useRestarts(world);
  let gateway = await restart();
  const camera = await plugIn({ host, gateway });
  await change(gateway, camera.id, { label: 'Door' });
  const { token } = await gateway.issue(['status']);
  camera.close();
  gateway = await restart();

  const [shipped, rules] = ['prometheus.yml', 'pipeglass.rules.yml'].map((name) =>
    readFileSync(`docker/${name}`, 'utf8'),
  );
  const config = shipped.replace('127.0.0.1:8420', new URL(gateway.origin).host).replace('15s', '500ms');
  const file = `${host.folder}/prometheus.yml`;
  writeFileSync(file, `global: { evaluation_interval: 500ms }\n${config}`);
  writeFileSync(`${host.folder}/pipeglass.rules.yml`, rules);
  writeFileSync(`${host.folder}/pipeglass.token`, `${token}\n`);
  expect(await run('promtool', ['check', 'config', file])).toMatch(/SUCCESS: 7 rules found/);
  const metrics = await gateway.as({ token }).metrics();
  expect(rules.match(/\bpipeglass_\w+/g).filter((name) => !metrics.includes(`\n${name}`))).toEqual([]);

  const flags = { 'config.file': file, 'storage.tsdb.path': `${host.folder}/series`, 'web.listen-address': ADDRESS };
  closeAfterTest(host.spawn('prometheus', ...Object.entries(flags).map(([name, value]) => `--${name}=${value}`)));
  await untilItWorks('Prometheus', () => ask('alerts'));
  const alerts = async () => (await ask('alerts')).alerts.map(({ labels }) => `${labels.alertname} ${labels.source}`);
  await expect.poll(alerts, { timeout: 30_000 }).toEqual([`PipeglassSourceOffline ${camera.id}`]);
  await plugIn({ host, gateway }, { name: camera.name });
  await expect.poll(alerts).toEqual([]);
});
