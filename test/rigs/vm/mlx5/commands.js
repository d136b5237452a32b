// The commands that mlx5_core needs answered to bind. Any other succeeds and returns zeros, so the
// driver finds a card with no network function. Source: Linux include/linux/mlx5/mlx5_ifc.h.
import { extract } from '../../../../transports/core/bits.ts';
import {
  FRAME_BYTES,
  RegisterStatus,
  frameRequest,
} from '../../../../transports/core/register-framing.ts';
import { encode } from '../../../../transports/core/register-layout.ts';
import { addressAt } from '../memory.js';
import { TraceRing } from './trace-ring.js';

const Opcode = {
  queryCapabilities: 0x100,
  teardown: 0x103,
  createMemoryKey: 0x200,
  createEventQueue: 0x301,
  destroyEventQueue: 0x302,
  allocateDoorbellPage: 0x802,
  accessRegister: 0x805,
};
const Status = { badOperation: 2, badParameter: 3 };
/** Where a command's result begins, where its longer data does, and where its list of pages does. */
const [RESULT, DATA, PAGES] = [0x08, 0x10, 0x110];
const PAGE_BYTES = 4096;
const HOST_ENDIANNESS_REGISTER = 0x7004;
/** Past the initialization segment and the MSI-X table. */
const DOORBELL_PAGE = 0x10;

const GENERAL_CAPABILITIES = {
  fields: {
    log_max_qp: [0x10, 0, 5],
    log_max_eq: [0x1c, 0, 4],
    mcam_reg: [0x34, 22, 1],
    num_ports: [0x34, 0, 8],
  },
};

function pagesIn(input) {
  return Array.from({ length: (input.length - PAGES) / 8 }, (_, index) =>
    addressAt(input, PAGES + index * 8),
  );
}

export class Commands {
  #card;
  #events;
  #ring;
  #memoryKeys = [];

  constructor(card, memory, events) {
    this.#card = card;
    this.#events = events;
    // A key's low byte is the driver's own.
    this.#ring = new TraceRing(card.tracer, memory, events, (key) => this.#memoryKeys[key >>> 8]);
  }

  run(input, output) {
    const field = (offset, bit, width) => extract(input.readUInt32BE(offset), bit, width);
    const modifier = field(0x04, 0, 16);
    const result = (value) => output.writeUInt32BE(value, RESULT);
    switch (field(0, 16, 16)) {
      case Opcode.queryCapabilities: {
        const values = { log_max_qp: 17, log_max_eq: 3, mcam_reg: 1, num_ports: 1 };
        if (modifier >> 1 === 0) encode(GENERAL_CAPABILITIES, values, output.subarray(DATA));
        return;
      }
      case Opcode.teardown:
        return this.#card.tracer.restart();
      case Opcode.createMemoryKey:
        return result(this.#memoryKeys.push(pagesIn(input)) - 1);
      case Opcode.createEventQueue:
        return result(
          this.#events.create({
            pages: pagesIn(input),
            pageBytes: PAGE_BYTES << field(0x28, 24, 5),
            entries: 1 << field(0x1c, 24, 5),
            vector: field(0x24, 0, 12),
            types: input.readBigUInt64BE(0x58),
          }),
        );
      case Opcode.destroyEventQueue:
        return this.#events.destroy(field(0x08, 0, 8));
      case Opcode.allocateDoorbellPage:
        return result(DOORBELL_PAGE);
      case Opcode.accessRegister: {
        const data = output.subarray(DATA);
        input.copy(data, 0, DATA);
        output[0] = this.#accessRegister(field(0x08, 0, 16), modifier ? 'get' : 'set', data);
      }
    }
  }

  close() {
    this.#ring.stop();
  }

  /** Replies in place, and returns the command's status. */
  #accessRegister(id, method, data) {
    if (id === HOST_ENDIANNESS_REGISTER || (method === 'set' && this.#ring.set(id, data))) return 0;
    const frame = frameRequest({ id, method, data });
    this.#card.firmware.accessRegister(frame);
    frame.copy(data, 0, FRAME_BYTES);
    const status = extract(frame.readUInt32BE(0), 8, 7);
    if (status === RegisterStatus.ok) return 0;
    return status === RegisterStatus.badParameter ? Status.badParameter : Status.badOperation;
  }
}
