import { faultOf, type TokenFault } from '../../shared/causes.ts';
import type { ApiError } from '../../shared/client/index.ts';
import { signIn } from '../core/api.ts';
import { forgetTabChoices } from '../core/use-stored.ts';
import { type Fields, Form, TextField } from '../parts/form.tsx';
import { Failure } from '../parts/notices.tsx';
import { Page } from '../parts/page.tsx';
import { explainFault } from '../player/token-words.ts';

/** The gateway has forgotten the link that it printed at an earlier start, so that looks like any wrong one. */
export const explainDeadLink = (fault: TokenFault): string =>
  fault === 'unknown'
    ? 'That sign-in link no longer works, or is not for this gateway. If Pipeglass printed it, open the one from its latest start.'
    : explainFault(fault, 'That sign-in link');

function explainRefusal({ status, message }: ApiError, wasSignedIn: boolean): string | undefined {
  const fault = faultOf(message);
  if (status === 403) return message;
  if (fault === 'missing') return wasSignedIn ? explainFault('signed-out', '') : undefined;
  return fault === 'unknown' ? 'Your sign-in no longer works. Sign in again.' : explainFault(fault, 'Your token');
}

/** People paste whatever they were given: a token, a sign-in link, a share link, or a header's value. */
function tokenIn(text: string): string {
  const url = /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  return url ? (url.searchParams.get('token') ?? (url.hash.slice(1) || text)) : text.replace(/^Bearer +/i, '');
}

interface SignInProps {
  wasSignedIn: boolean;
  /** Why the link that led here was refused. */
  deadLink: TokenFault | undefined;
  refusal: ApiError | undefined;
}

export function SignIn({ wasSignedIn, deadLink, refusal }: SignInProps) {
  async function submit({ text }: Fields): Promise<void> {
    await signIn(tokenIn(text('token') ?? ''));
    forgetTabChoices();
    if (deadLink) history.replaceState(null, '', location.pathname);
    location.reload();
  }
  const error = deadLink ? explainDeadLink(deadLink) : refusal && explainRefusal(refusal, wasSignedIn);
  return (
    <div class="panel sign-in">
      <Page title="Sign in" about="Open the link that Pipeglass printed when it started, or enter your token.">
        <Failure of={{ error }} />
        <Form verb="Sign in" onSubmit={submit}>
          <TextField label="Token" name="token" secret required />
        </Form>
        <small>
          Lost the admin token? Run <code>pipeglass token reset-admin</code> on the box.
        </small>
      </Page>
    </div>
  );
}
