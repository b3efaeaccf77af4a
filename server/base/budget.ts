import { type Reason, Refusal } from './errors.ts';

/** docs/operating.md says what each of these counts. */
export type BudgetName =
  | 'descriptors'
  | 'idle_http_connections'
  | 'idle_rtsp_connections'
  | 'idle_webrtc_connections'
  | 'token_requests'
  | 'send_queue_bytes'
  | 'small_snapshot_pixels'
  | 'large_snapshot_pixels'
  | 'viewers'
  | 'publishers'
  | 'event_sockets'
  | 'clips';

/** A limit on something that clients can make the gateway hold. It is here so that the metrics show them all alike. */
export class Budget {
  /** There is one of each in a process, as there is of what they count. */
  static readonly all = new Map<BudgetName, Budget>();

  readonly name: BudgetName;
  readonly limit: () => number;
  readonly used: () => number;
  /** How often something was refused or dropped for it. */
  exceeded = 0;

  constructor(name: BudgetName, { limit, used }: Pick<Budget, 'limit' | 'used'>) {
    this.name = name;
    this.limit = limit;
    this.used = used;
    Budget.all.set(name, this);
  }

  get isFull(): boolean {
    return this.used() >= this.limit();
  }

  /** Counts a refusal, and returns it. */
  refusal(message: string, reason: Reason = 'unavailable'): Refusal {
    this.exceeded++;
    return new Refusal(reason, message);
  }
}
