import { statSync } from 'node:fs';
import { storeAdminToken } from '../access/admin-token.ts';
import { newSecret } from '../access/secret.ts';
import type { Config } from '../config/settings.ts';

/** Whoever can write the state folder is the admin. Returns the new token. */
export function resetAdmin({ stateDir, adminToken }: Config): string {
  if (adminToken)
    throw new Error('the admin token is set by PIPEGLASS_ADMIN_TOKEN or the config file: change it there');
  const folder = statSync(stateDir, { throwIfNoEntry: false });
  if (!folder) throw new Error(`there is no ${stateDir}: name the gateway's folder with --state-dir`);
  // Root could write it, but the gateway could then not read it.
  if (folder.uid !== process.getuid?.())
    throw new Error(`${stateDir} belongs to user ${folder.uid}: run this as that user`);
  const secret = newSecret();
  storeAdminToken(stateDir, secret);
  return secret;
}
