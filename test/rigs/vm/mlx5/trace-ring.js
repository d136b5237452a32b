// Writes the simulator's trace messages into the driver's ring, one to a block.
// Source: Linux mlx5/core/diag/fw_tracer.c and fw_tracer.h.
import { extract } from '../../../../transports/core/bits.ts';
import { stringSections } from '../../../../transports/sim/card/trace-strings.ts';
import { TICKS_PER_SECOND } from '../../../../transports/sim/card/tracer.ts';

const Register = { capabilities: 0x9040, configuration: 0x9041, control: 0x9043 };
const [PAGE_BYTES, BLOCK_BYTES, EVENT_BYTES] = [4096, 256, 8];
const TIMESTAMP_EVENT = 0xff;
const [TRACER_EVENT, TRACES_AVAILABLE] = [0x26, 1];
const CATCH_UP_MS = 50;

function addressOf({ format }) {
  const wanted = `\0${format}\0`;
  const { base, bytes } = stringSections().find(({ bytes }) => bytes.includes(wanted));
  return base + bytes.indexOf(wanted) + 1;
}

/** The string's address, then its parameters. The driver skips the zeros that follow. */
function eventsOf({ lost, eventId, string, parameters }, ticks, serial) {
  const events = Buffer.alloc(BLOCK_BYTES - EVENT_BYTES);
  [addressOf(string), ...parameters].forEach((value, index) => {
    const event = events.subarray(index * EVENT_BYTES);
    event[0] = (Number(lost) << 7) | (ticks % 0x80);
    event[1] = eventId;
    event.writeUInt16BE(((serial % 0x2000) << 3) | index, 2);
    event.writeUInt32BE(value >>> 0, 4);
  });
  return events;
}

function timestampOf(ticks) {
  const event = Buffer.alloc(EVENT_BYTES);
  event[0] = ticks % 0x100;
  event[1] = TIMESTAMP_EVENT;
  event.writeUIntBE(Math.floor(ticks / 0x100), 2, 6);
  return event;
}

export class TraceRing {
  #tracer;
  #memory;
  #events;
  #pagesOf;
  #pages = [];
  #blocksWritten = 0;
  #lastTicks = 0;
  #isArmed = false;
  #hasNews = false;
  #stopListening;
  #timer;

  constructor(tracer, memory, events, pagesOf) {
    this.#tracer = tracer;
    this.#memory = memory;
    this.#events = events;
    this.#pagesOf = pagesOf;
  }

  /** Returns whether the register is one of those by which the driver owns the tracer. */
  set(id, data) {
    const first = data.readUInt32BE(0);
    if (id === Register.capabilities) {
      // The reply is the request, so ownership is always granted.
      if (!extract(first, 31, 1)) this.stop();
    } else if (id === Register.configuration) {
      this.#pages = this.#pagesOf(data.readUInt32BE(0x08));
      this.#blocksWritten = 0;
    } else if (id === Register.control) {
      const changesStatus = extract(first, 0, 1);
      if (changesStatus) this.stop();
      if (changesStatus && extract(first, 30, 2)) this.#start();
      this.#isArmed ||= extract(first, 27, 1) === 1;
    }
    return Object.values(Register).includes(id);
  }

  stop() {
    this.#stopListening?.();
    clearInterval(this.#timer);
  }

  #start() {
    this.#stopListening = this.#tracer.listen((event) => this.#write(event));
    this.#timer = setInterval(() => {
      this.#tracer.catchUp();
      if (!this.#isArmed || !this.#hasNews) return;
      this.#isArmed = this.#hasNews = false;
      this.#events.post(TRACER_EVENT, TRACES_AVAILABLE);
    }, CATCH_UP_MS);
  }

  #write(event) {
    // The driver stops at a block that is no later than the one before.
    const ticks = Math.max(Math.floor(event.seconds * TICKS_PER_SECOND), this.#lastTicks + 1);
    this.#lastTicks = ticks;
    const offset = (this.#blocksWritten * BLOCK_BYTES) % (this.#pages.length * PAGE_BYTES);
    const address = this.#pages[Math.floor(offset / PAGE_BYTES)] + (offset % PAGE_BYTES);
    this.#memory.write(address, eventsOf(event, ticks, this.#blocksWritten++));
    this.#memory.write(address + BLOCK_BYTES - EVENT_BYTES, timestampOf(ticks + 1));
    this.#hasNews = true;
  }
}
