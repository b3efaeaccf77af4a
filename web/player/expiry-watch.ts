import { request } from '../../shared/client/http.ts';
import { logCause } from './log-cause.ts';

/** A new token is asked for when this share of the old one's time is left, but no earlier than this before its end. */
const LEAD = { share: 1 / 3, mostMs: 60_000 };
/** The gateway's `Date` is in whole seconds, so a smaller difference says nothing about the two clocks. */
const LEAST_SKEW_MS = 2000;
/** A timer stands still while the device sleeps, so the time is looked at this often. */
const CHECK_MS = 1000;

/** Says once that a token will soon expire. It goes by the gateway's clock, because a viewer's may be wrong. */
export class ExpiryWatch {
  readonly #closed = new AbortController();
  #timer: ReturnType<typeof setInterval> | undefined;

  /** `me` is the URL of the route that describes a token. */
  constructor(me: URL, token: string, onExpiring: (expiresAt: Date) => void) {
    const { signal } = this.#closed;
    this.#watch(me, token, onExpiring).catch(
      (error) => signal.aborted || logCause("the token's end is unknown")(error),
    );
  }

  close(): void {
    this.#closed.abort();
    clearInterval(this.#timer);
  }

  async #watch(me: URL, token: string, onExpiring: (expiresAt: Date) => void): Promise<void> {
    const { signal } = this.#closed;
    const response = await request(me, token, { signal });
    const { expiresAt }: { expiresAt: string | null } = await response.json();
    if (!expiresAt || signal.aborted) return;
    const skewMs = Date.parse(response.headers.get('date') ?? '') - Date.now();
    const endsAt = Date.parse(expiresAt) - (Math.abs(skewMs) > LEAST_SKEW_MS ? skewMs + 1000 : 0);
    const askAt = endsAt - Math.min((endsAt - Date.now()) * LEAD.share, LEAD.mostMs);
    this.#timer = setInterval(() => {
      if (Date.now() + CHECK_MS < askAt) return;
      this.close();
      onExpiring(new Date(expiresAt));
    }, CHECK_MS);
  }
}
