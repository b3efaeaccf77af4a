import { statSync } from 'node:fs';
import { storeAdminToken } from '../access/admin-token.ts';
import { newSecret } from '../access/secret.ts';
import type { Config } from '../config/settings.ts';

/** Stores a new admin token and returns it. It needs no old token: whoever can write the state folder is the admin. */
export async function resetAdmin({ stateDir, adminToken, adminTokenFile }: Config): Promise<string> {
  if (adminTokenFile) throw new Error(`the admin token is read from ${adminTokenFile}: change it there`);
  if (adminToken)
    throw new Error('the admin token is set by PIPEGLASS_ADMIN_TOKEN or the config file: change it there');
  const folder = statSync(stateDir, { throwIfNoEntry: false });
  if (!folder) throw new Error(`there is no ${stateDir}: name the gateway's folder with --state-dir`);
  // Root could write the file, but the gateway's user could then not read it.
  if (folder.uid !== process.getuid?.())
    throw new Error(`${stateDir} belongs to user ${folder.uid}: run this as that user`);
  const secret = newSecret();
  await storeAdminToken(stateDir, secret);
  return secret;
}
