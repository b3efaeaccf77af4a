import { useState } from 'preact/hooks';
import { signIn } from './api.ts';

export function SignIn({ isExpiredLink }: { isExpiredLink: boolean }) {
  const [token, setToken] = useState('');
  const [error, setError] = useState(isExpiredLink ? 'That sign-in link no longer works.' : undefined);

  async function submit(event: Event) {
    event.preventDefault();
    try {
      await signIn(token.trim());
      if (isExpiredLink) location.hash = '';
      location.reload();
    } catch (cause) {
      setError(`Could not sign in: ${(cause as Error).message}.`);
    }
  }

  return (
    <form class="panel" onSubmit={submit}>
      <h2>Sign in</h2>
      <p class="muted">Open the link that Pipeglass printed when it started, or enter your token.</p>
      <label>
        Token
        <input type="password" required value={token} onInput={({ currentTarget }) => setToken(currentTarget.value)} />
      </label>
      {error && (
        <p class="error" role="alert">
          {error}
        </p>
      )}
      <button type="submit" class="button primary">
        Sign in
      </button>
    </form>
  );
}
