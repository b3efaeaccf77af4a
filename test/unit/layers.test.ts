// The linter's rules on imports, held against the table of layers in the architecture's documentation.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { closeAfterTest, temporaryFolder } from '../support/processes.ts';

const [section] = readFileSync('docs/architecture.md', 'utf8').match(/^## Layers$.*?(?=^## )/ms);
const LAYER_OF = new Map(
  [...section.matchAll(/^\| (\d+) \| `([\w.]+)\/?`/gm)].map(([, layer, name]) => [name, Number(layer)]),
);

test('every folder of the server has a layer', () => {
  // `client.ts` is the package's export, and uses nothing of the server.
  expect([...LAYER_OF.keys(), 'client.ts'].toSorted()).toEqual(readdirSync('server').toSorted());
});

test('the linter refuses an import from the same layer or a later one, and no other', () => {
  const { path } = closeAfterTest(temporaryFolder());
  const { linter, overrides } = JSON.parse(readFileSync('biome.json', 'utf8'));
  writeFileSync(`${path}/biome.json`, JSON.stringify({ linter, overrides }));
  const names = [...LAYER_OF.keys()];
  const fileOf = (name) => (name.endsWith('.ts') ? name : `${name}/deep/file.ts`);
  for (const name of names) {
    const file = `${path}/server/${fileOf(name)}`;
    const root = name.endsWith('.ts') ? '.' : '../..';
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, names.map((other) => `import '${root}/${fileOf(other)}';\n`).join(''));
  }

  const args = ['lint', '--only=style/noRestrictedImports', '--reporter=github', '--max-diagnostics=none'];
  const { stdout } = spawnSync(resolve('node_modules/.bin/biome'), args, { cwd: path, encoding: 'utf8' });
  const refused = [...stdout.matchAll(/file=\S*?server\/([\w.]+)\S*?,line=(\d+)/g)].map(
    ([, name, line]) => `${name} imports ${names[line - 1]}`,
  );
  const wrongWay = names.flatMap((name) =>
    names
      .filter((other) => other !== name && LAYER_OF.get(other) >= LAYER_OF.get(name))
      .map((other) => `${name} imports ${other}`),
  );
  expect(refused.toSorted()).toEqual(wrongWay.toSorted());
});
