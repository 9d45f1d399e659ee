import { messageOf } from '../../errors.js';
import type { State } from './state.js';

/** Holds the page's state, draws it after each change, and keeps the user's actions and the requests in order. */
export class Store {
  private actions: Promise<void> = Promise.resolve();
  private requests: Promise<unknown> = Promise.resolve();
  private interruptions: number = 0;

  constructor(
    private current: State,
    private readonly draw: (store: Store) => void,
  ) {}

  get state(): State {
    return this.current;
  }

  update(change: Partial<State>): void {
    this.current = { ...this.current, ...change };
    this.draw(this);
  }

  /**
   * Runs an action after the earlier ones, so that each of several quick keys applies to the image that it was meant
   * for. Retraining reorders the images, so keys that are pressed meanwhile are dropped.
   */
  act(action: () => void | Promise<void>): void {
    if (!this.state.isRetraining) this.enqueue(action);
  }

  /** As `act`, for an action that does not depend on which image is current, and so may wait for a retraining. */
  enqueue(action: () => void | Promise<void>): void {
    const { interruptions } = this;
    this.actions = this.actions.then(async () => {
      if (interruptions !== this.interruptions) return;
      try {
        if (this.state.failure) this.update({ failure: undefined });
        await action();
      } catch (error) {
        this.dropWaitingActions();
        this.update({ failure: messageOf(error) });
      }
    });
  }

  dropWaitingActions(): void {
    this.interruptions++;
  }

  /** Talks to the server after the earlier requests are answered, so that answers come in the order of events. */
  request<T>(work: () => Promise<T>): Promise<T> {
    const result = this.requests.then(work);
    this.requests = result.catch(() => {});
    return result;
  }

  /** Waits for the pending decisions. False if one was refused, as the action that waited may then mean another thing. */
  async awaitSaves(): Promise<boolean> {
    if (this.state.pending.length === 0) return true;
    const { interruptions } = this;
    await this.requests;
    return interruptions === this.interruptions;
  }
}
