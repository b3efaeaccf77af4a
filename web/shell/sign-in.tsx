import { signIn } from '../core/api.ts';
import { forgetTabChoices } from '../core/use-stored.ts';
import { type Fields, Form, TextField } from '../parts/form.tsx';
import { Failure } from '../parts/notices.tsx';
import { Page } from '../parts/page.tsx';

interface SignInProps {
  hasEnded: boolean;
  isOldLink: boolean;
  refusal: string | undefined;
}

export function SignIn({ hasEnded, isOldLink, refusal }: SignInProps) {
  const ended = hasEnded ? 'Your token has expired or was revoked. Ask an admin for a new one.' : undefined;
  async function submit({ text }: Fields): Promise<void> {
    await signIn(text('token') ?? '');
    forgetTabChoices();
    if (isOldLink) location.hash = '';
    location.reload();
  }
  return (
    <div class="panel sign-in">
      <Page title="Sign in" about="Open the link that Pipeglass printed when it started, or enter your token.">
        <Failure of={{ error: isOldLink ? 'That sign-in link no longer works.' : (refusal ?? ended) }} />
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
