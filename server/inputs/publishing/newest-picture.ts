import type { WholePicture } from '../../engine/producers/messages.ts';

/** Hands whole pictures to a worker one at a time. Of those that come meanwhile, only the newest is kept. */
export class NewestPicture {
  readonly #send: (picture: WholePicture) => boolean;
  #waiting: WholePicture | undefined;
  #isWorkerBusy = false;

  /** `send` returns false if there is no worker now. */
  constructor(send: (picture: WholePicture) => boolean) {
    this.#send = send;
  }

  offer(picture: WholePicture): void {
    this.#waiting = picture;
    this.#pass();
  }

  /** The worker has finished with its picture, or is a new one. */
  onWorkerFree(): void {
    this.#isWorkerBusy = false;
    this.#pass();
  }

  /** Drops the picture that waits. */
  clear(): void {
    this.#waiting = undefined;
  }

  #pass(): void {
    if (!this.#waiting || this.#isWorkerBusy) return;
    this.#isWorkerBusy = this.#send(this.#waiting);
    if (this.#isWorkerBusy) this.clear();
  }
}
