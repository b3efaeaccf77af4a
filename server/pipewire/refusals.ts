import { constants } from 'node:os';
import { type Reason, Refusal } from '../base/errors.ts';

const REASONS: Record<string, Reason> = {
  EINVAL: 'invalid',
  EPROTO: 'invalid',
  ERANGE: 'invalid',
  EPERM: 'forbidden',
  EACCES: 'forbidden',
  ENOENT: 'not-found',
  ESTALE: 'not-found',
  EEXIST: 'conflict',
  EBUSY: 'conflict',
  ENOTSUP: 'unsupported',
  ENOSYS: 'unsupported',
};

/** Turns the daemon's Error event into a Refusal. `result` is a negative errno. */
export function refusalOf({ result, message }: { result: number; message: string }): Refusal {
  const [code = `error ${-result}`] = Object.entries(constants.errno).find(([, errno]) => errno === -result) ?? [];
  return new Refusal(REASONS[code] ?? 'daemon-failed', `PipeWire refused (${code}): ${message}`);
}
