import { mkdirSync, writeFileSync } from 'node:fs';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { Access } from '../../../server/access/access.ts';
import { Grant } from '../../../server/access/grant.ts';
import { closeAfterTest, temporaryFolder } from '../../support/processes.ts';

const LINK = { name: 'link', scopes: ['camera'], sources: ['door'] };
const ADMIN = { grant: new Grant({ id: 'admin', scopes: ['admin'], sources: null, expiresAt: null }) };

/** Opens a state folder that holds `count` links. */
function openWith(count, expiresAt) {
  const { path } = closeAfterTest(temporaryFolder());
  mkdirSync(`${path}/tokens`);
  for (let number = 0; number < count; number++) {
    const stored = { ...LINK, id: `t${number}`, createdAt: '', expiresAt, sha256: String(number).padStart(64, '0') };
    writeFileSync(`${path}/tokens/${stored.id}.json`, JSON.stringify({ version: 1, ...stored }));
  }
  const admin = { grants: [], followFile: async () => [] };
  const audit = { record() {}, flush() {} };
  const access = new Access(path, admin, [], audit, pino({ level: 'silent' }));
  // No sweep runs, so an expired link is still held when it is counted.
  access.close();
  return access;
}

test('a thousand live tokens are the limit, and expired links do not count', async () => {
  await expect(openWith(1000, null).issue(LINK, ADMIN)).rejects.toThrow('there are 1000 tokens');
  expect(await openWith(1000, '2020-01-01T00:00:00Z').issue(LINK, ADMIN)).toMatchObject(LINK);
});

test('links of the scope share leave places for an admin', async () => {
  const access = openWith(949, null);
  const { token } = await access.issue({ name: 'app', scopes: ['share', 'camera'] }, ADMIN);
  await expect(access.issue(LINK, { grant: access.find(token) })).rejects.toThrow('there are 950 tokens');
  expect(await access.issue(LINK, ADMIN)).toMatchObject(LINK);
});
