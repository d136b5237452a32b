/** Every hardware lock of a card by name, so that they can be listed, saved and restored. */
export class Semaphores {
  readonly #values = new Map<string, number>();

  get(name: string): number {
    return this.#values.get(name) ?? 0;
  }

  isHeld(name: string): boolean {
    return this.get(name) !== 0;
  }

  /** A ticket semaphore: 0 frees it, and any other value is ignored while it is held. */
  write(name: string, value: number): void {
    if (value === 0 || !this.isHeld(name)) this.#values.set(name, value);
  }

  /** A CR semaphore: returns whether it was held already. */
  take(name: string): boolean {
    const held = this.isHeld(name);
    if (!held) this.#values.set(name, 1);
    return held;
  }

  held(): Record<string, number> {
    return Object.fromEntries([...this.#values].filter(([, value]) => value !== 0));
  }
}
