// The initialization segment and the command queue, through which mlx5_core talks to firmware.
// Source: Linux include/linux/mlx5/device.h (mlx5_init_seg, mlx5_cmd_layout) and mlx5/core/cmd.c.
import { addressAt } from '../memory.js';
import { Commands } from './commands.js';
import { EventQueues } from './event-queues.js';

const Segment = { queueHigh: 0x10, queueLow: 0x14, doorbell: 0x18, healthCounter: 0x1010 };
const [LOG_ENTRIES, LOG_ENTRY_BYTES] = [5, 6];
const Entry = {
  inputLength: 0x04,
  inputMailbox: 0x08,
  input: 0x10,
  output: 0x20,
  outputMailbox: 0x30,
  outputLength: 0x38,
  ownership: 0x3f,
};
const INLINE_BYTES = 16;
const Mailbox = { dataBytes: 0x200, next: 0x230 };
const COMMANDS_DONE = 0x0a;

export class DriverInterface {
  #memory;
  #events;
  #commands;
  #queue = { high: 0, low: 0 };
  #heartbeats = 0;

  constructor(card, memory, interrupt) {
    this.#memory = memory;
    this.#events = new EventQueues(memory, interrupt);
    this.#commands = new Commands(card, memory, this.#events);
  }

  /** Undefined leaves the dword to the card. */
  load(offset) {
    if (offset === Segment.queueLow) return this.#queue.low + (LOG_ENTRIES << 4) + LOG_ENTRY_BYTES;
    return offset === Segment.healthCounter ? ++this.#heartbeats : undefined;
  }

  store(offset, value) {
    if (offset === Segment.queueHigh) this.#queue.high = value;
    if (offset === Segment.queueLow) this.#queue.low = value - (value % 0x1000);
    if (offset !== Segment.doorbell) return;
    for (let index = 0; index < 1 << LOG_ENTRIES; index++) {
      if ((value >>> index) & 1) this.#run(index);
    }
  }

  close() {
    this.#commands.close();
  }

  #run(index) {
    const memory = this.#memory;
    const address = this.#queue.high * 2 ** 32 + this.#queue.low + (index << LOG_ENTRY_BYTES);
    const entry = memory.read(address, 1 << LOG_ENTRY_BYTES);
    const input = Buffer.alloc(Math.max(INLINE_BYTES, entry.readUInt32BE(Entry.inputLength)));
    const output = Buffer.alloc(Math.max(INLINE_BYTES, entry.readUInt32BE(Entry.outputLength)));

    entry.copy(input, 0, Entry.input, Entry.input + INLINE_BYTES);
    for (const [mailbox, part] of this.#chain(addressAt(entry, Entry.inputMailbox), input))
      part.set(memory.read(mailbox, part.length));
    // The driver polls for the commands that make and destroy the queue of completions.
    const wasListening = this.#events.takes(COMMANDS_DONE);
    this.#commands.run(input, output);
    for (const [mailbox, part] of this.#chain(addressAt(entry, Entry.outputMailbox), output))
      memory.write(mailbox, part);
    memory.write(address + Entry.output, output.subarray(0, INLINE_BYTES));
    memory.write(address + Entry.ownership, Buffer.of(0));
    if (wasListening) this.#events.post(COMMANDS_DONE, 0, 2 ** index);
  }

  /** Each mailbox's address, with the part of `message` that it carries. */
  *#chain(mailbox, message) {
    for (let at = INLINE_BYTES; at < message.length; at += Mailbox.dataBytes) {
      yield [mailbox, message.subarray(at, at + Mailbox.dataBytes)];
      mailbox = addressAt(this.#memory.read(mailbox + Mailbox.next, 8), 0);
    }
  }
}
