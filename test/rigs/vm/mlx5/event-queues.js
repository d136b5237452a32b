// Source: Linux mlx5/core/eq.c, and include/linux/mlx5/device.h (mlx5_eqe).
const EVENT_BYTES = 64;
const Event = { type: 0x01, subtype: 0x03, data: 0x20, owner: 0x3f };

export class EventQueues {
  #memory;
  #interrupt;
  #queues = new Map();

  constructor(memory, interrupt) {
    this.#memory = memory;
    this.#interrupt = interrupt;
  }

  /** Returns the queue's number. `types` has a bit for each type of event that it takes. */
  create({ pages, pageBytes, entries, vector, types }) {
    let number = 1;
    while (this.#queues.has(number)) number++;
    this.#queues.set(number, { pages, pageBytes, entries, vector, types, posted: 0 });
    return number;
  }

  destroy(number) {
    this.#queues.delete(number);
  }

  takes(type) {
    return this.#queueFor(type) !== undefined;
  }

  post(type, subtype, firstDword = 0) {
    const queue = this.#queueFor(type);
    if (!queue) return;
    const { pages, pageBytes, entries, vector } = queue;
    const lap = Math.floor(queue.posted / entries);
    const offset = (queue.posted++ % entries) * EVENT_BYTES;
    const address = pages[Math.floor(offset / pageBytes)] + (offset % pageBytes);
    const event = Buffer.alloc(Event.owner);
    event[Event.type] = type;
    event[Event.subtype] = subtype;
    event.writeUInt32BE(firstDword, Event.data);
    this.#memory.write(address, event);
    // Last, since the guest runs meanwhile and takes the event as soon as this bit turns.
    this.#memory.write(address + Event.owner, Buffer.of(lap % 2));
    this.#interrupt(vector);
  }

  #queueFor(type) {
    return [...this.#queues.values()].find(({ types }) => (types >> BigInt(type)) & 1n);
  }
}
