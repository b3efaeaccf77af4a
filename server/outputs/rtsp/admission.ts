// Checks the token of an RTSP request, as `http/middleware/auth.ts` does for HTTP.
import type { Audit } from '../../access/audit.ts';
import type { Authenticator } from '../../access/authenticator.ts';
import { basicSecretIn } from '../../access/basic.ts';
import { type Caller, callerOf } from '../../access/grant.ts';
import { VisibleSources } from '../../access/visible-sources.ts';
import { Refusal } from '../../base/errors.ts';
import type { Catalogue } from '../../sources/catalogue.ts';
import type { TrackRequest } from '../tracks.ts';
import type { Request } from './message.ts';
import { RTSP_FORMAT } from './reader.ts';
import type { StreamUrl } from './url.ts';

export interface AdmissionServices {
  authenticator: Authenticator;
  audit: Audit;
  catalogue: Catalogue;
}

/** Resolves with what the request's token may have of the stream, or rejects with a Refusal. */
export async function admit(
  { authenticator, audit, catalogue }: AdmissionServices,
  { method, headers }: Request,
  { token, choices }: StreamUrl,
  address: string,
): Promise<TrackRequest> {
  const secret = token ?? basicSecretIn(headers.get('authorization'));
  // Every client first asks without a token, so that is no guess and is not recorded.
  if (secret === undefined) throw new Refusal('unauthenticated', 'a token is needed, as the password or as ?token=');
  const source = catalogue.find(choices.sourceId);
  const record = (cause: string, by: Partial<Caller>, refusal?: Refusal) =>
    audit.record('refusal', `RTSP ${method}: ${cause}`, { by, source: source?.id, refusal });
  let by: Caller;
  try {
    by = callerOf(await authenticator.check(secret, address), address, headers.get('user-agent'));
  } catch (error) {
    if (error instanceof Refusal) record(error.message, { address }, error);
    throw error;
  }
  if (source && !by.grant.sees(source)) record('not its source', by);
  return { ...choices, by, sources: new VisibleSources(catalogue, by.grant), format: RTSP_FORMAT };
}
