// V8 alone has no AbortController. This is as much of it as cancelling an operation needs.

export class Signal {
  aborted = false;
  readonly #listeners = new Set<() => void>();

  static abort(signal = new Signal()): Signal {
    if (signal.aborted) return signal;
    signal.aborted = true;
    for (const listener of signal.#listeners) listener();
    return signal;
  }

  addEventListener(_type: 'abort', listener: () => void): void {
    this.#listeners.add(listener);
  }

  removeEventListener(_type: 'abort', listener: () => void): void {
    this.#listeners.delete(listener);
  }
}

export class Controller {
  readonly signal = new Signal();

  abort(): void {
    Signal.abort(this.signal);
  }
}
